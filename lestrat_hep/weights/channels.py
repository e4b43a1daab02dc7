"""Phase-space channels that follow a subprocess's propagators and cuts."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from lestrat_hep import phasespace
from lestrat_hep.collider.cuts import Cuts, Legs
from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.protocol import Diagram, Propagator
from lestrat_hep.phasespace import (
    BeamFractions,
    BreitWigner,
    Channel,
    Collision,
    Leg,
    Node,
    PowerLaw,
    PtRapidity,
    RamboCollision,
)
from lestrat_hep.phasespace.invariants import Invariant

Tree = Mapping[Legs, Propagator]

_MOST_CHANNELS = 32
# GeV^2. Where no cut is known to keep a pole away, channels reach this close to it, so that the
# survey finds out whether the integral diverges.
_PROBE = 1e-7


def singular_pairs(diagrams: Sequence[Diagram], masses: Sequence[float]) -> set[tuple[int, int]]:
    """The pairs of legs whose p_i . p_j stands alone in a denominator."""
    pairs = set()
    for line in {line for diagram in diagrams for line in diagram}:
        for legs in (line.legs, tuple(set(range(len(masses))) - set(line.legs))):
            if len(legs) == 2 and sorted(masses[leg] for leg in legs) == [0.0, line.mass]:
                pairs.add((min(legs), max(legs)))
    return pairs


def resonances(channel: phasespace.Mapping) -> set[tuple[frozenset[int], float]]:
    """The peaks that a channel flattens, each as its legs and mass."""

    def legs(node: Leg | Node) -> frozenset[int]:
        return (
            frozenset([node.index])
            if isinstance(node, Leg)
            else legs(node.first) | legs(node.second)
        )

    nodes = channel.nodes() if isinstance(channel, Channel) else ()
    inner = [node for node in nodes if isinstance(node, Node)]
    return {(legs(x), x.invariant.mass) for x in inner if isinstance(x.invariant, BreitWigner)}


class ChannelBuilder:
    """Each channel covers all that passes the cuts, so any mixture of them is exact."""

    def __init__(
        self,
        collision: Collision,
        masses: tuple[float, ...],
        diagrams: Sequence[Diagram],
        cuts: Cuts,
        by_energy: bool,
    ) -> None:
        """`by_energy` adds channels that draw s-hat first, which pay where s-hat is selected."""
        self._by_energy = by_energy
        self._collision = collision
        self._masses = masses
        self._diagrams = diagrams
        self._cuts = cuts
        self._outgoing = tuple(range(2, len(masses)))
        self._singular = singular_pairs(diagrams, masses)
        self._ranges: dict[Legs, tuple[float, float]] = {}

    def threshold(self) -> float:
        """The least energy at which a point can pass the cuts."""
        return self._cuts.mass_range(self._outgoing)[0]

    def rambo(self) -> list[phasespace.Mapping]:
        if len(self._outgoing) == 1:
            return self.channels()
        low, high = self._range(self._outgoing)
        if self._collision.fractions and low >= high:
            return []
        fractions = BeamFractions(self._collision, self._invariant(self._outgoing, None))
        return [RamboCollision(fractions, self._masses[2:])]

    def channels(self) -> list[phasespace.Mapping]:
        """The most promising channels, and one more for each peak that those leave out."""
        votes: Counter[Channel] = Counter()
        ranks: dict[Channel, int] = {}
        for diagram in self._diagrams:
            lines = [line for line in diagram if line.s_channel]
            tree = {line.legs: line for line in lines if len(line.legs) > 1}
            for channel in self._of_diagram(diagram, tree):
                votes[channel] += 1
                ranks[channel] = sum(map(self._is_smooth, tree.values()))
        # Without any peak: this one reaches the far tails that a target may ask for.
        broad = {
            line.legs: replace(line, mass=0.0, width=0.0)
            for line in self._diagrams[0]
            if line.s_channel
        }
        most = _MOST_CHANNELS * (1 + self._by_energy)
        ordered = sorted(votes, key=lambda channel: (ranks[channel], -votes[channel]))
        chosen = [*list(self._of_diagram(self._diagrams[0], broad))[:1], *ordered[:most]]
        covered = set().union(*map(resonances, chosen))
        for channel in ordered[most:]:
            if not resonances(channel) <= covered:
                chosen.append(channel)
                covered |= resonances(channel)
        return [channel for channel in dict.fromkeys(chosen) if self._is_open(channel)]

    def _is_open(self, channel: Channel) -> bool:
        nodes = [node for node in channel.nodes() if isinstance(node, Node)]
        ranges = [node.invariant for node in nodes] + [
            each.pt_squared for each in channel.emissions
        ]
        fixed = 0 if self._collision.fractions else 1
        return all(each.low < each.high for each in ranges[fixed:])

    def _range(self, legs: Legs) -> tuple[float, float]:
        if legs not in self._ranges:
            low, high = self._cuts.mass_range(legs)
            others = sum(self._masses[leg] for leg in self._outgoing if leg not in legs)
            self._ranges[legs] = low, max(min(high, self._collision.energy - others), 0.0)
        return self._ranges[legs]

    def _is_resonant(self, line: Propagator) -> bool:
        low, high = self._range(line.legs)
        if line.mass <= sum(self._masses[leg] for leg in line.legs):
            return False
        if line.width == 0 and low < line.mass < high:
            raise LestratError(
                f"the cross section diverges: a particle of mass {line.mass:g} GeV can be on "
                "its mass shell but has no width; give it one in the param card"
            )
        return line.width > 0 and low - 5 * line.width < line.mass < high + 5 * line.width

    def _is_smooth(self, line: Propagator) -> bool:
        return line.mass > 0 and not self._is_resonant(line)

    def _invariant(self, legs: Legs, line: Propagator | None) -> Invariant:
        low, high = (end * end for end in self._range(legs))
        if line is not None and self._is_resonant(line):
            return BreitWigner(low, high, line.mass, line.width)
        whole = legs == self._outgoing
        pole = line.mass**2 if line is not None and line.mass**2 <= low * (1 + 1e-9) else 0.0
        if pole and not whole and low - pole < 0.05 * pole:  # radiation off a massive leg
            softest = max(self._cuts.pt_range(leg)[0] for leg in legs)
            return PowerLaw(low, high, 1.0, -low + max(math.sqrt(pole) * softest, 1e-5))
        if low == 0:
            singular = legs in self._singular or (whole and (0, 1) in self._singular)
            return PowerLaw(low, high, 1.0, _PROBE if singular else 10.0)
        falling = self._collision.fractions and (whole or sum(self._masses[i] for i in legs) > 20)
        return PowerLaw(low, high, 1.5 if falling else 1.0)

    def _systems(self, legs: Legs, tree: Tree) -> list[Legs]:
        """The largest nodes strictly inside some legs, and the legs that are in none."""
        inside = [each for each in tree if set(each) < set(legs)]
        largest = [each for each in inside if not any(set(each) < set(other) for other in inside)]
        alone = [(leg,) for leg in legs if not any(leg in each for each in largest)]
        return sorted([*largest, *alone])

    def _node(self, legs: Legs, tree: Tree, swapped: bool = False) -> Leg | Node:
        if len(legs) == 1:
            return Leg(legs[0] - 2, self._masses[legs[0]])
        systems = self._systems(legs, tree)
        # The first daughter's mass is drawn first, so a resonance goes there.
        systems.sort(key=lambda each: not (each in tree and self._is_resonant(tree[each])))
        first = systems[-1] if swapped else systems[0]
        second = tuple(leg for leg in legs if leg not in first)
        invariant = self._invariant(legs, tree.get(legs))
        return Node(
            first=self._node(first, tree, swapped),
            second=self._node(second, tree, swapped),
            invariant=invariant,
        )

    def _shares_an_on_shell_mass(self, tree: Tree) -> bool:
        """As in h > z z*: either daughter may be the one that is on its mass shell."""
        peaks = {legs: line.mass for legs, line in tree.items() if self._is_resonant(line)}
        if not self._collision.fractions:
            peaks[self._outgoing] = self._collision.energy
        daughters = {legs: [peaks.get(x, 0.0) for x in self._systems(legs, tree)] for legs in peaks}
        return any(min(each) > 0 and sum(each) > peaks[legs] for legs, each in daughters.items())

    def _of_diagram(self, diagram: Diagram, tree: Tree) -> Iterator[Channel]:
        exchanged = sorted(
            (line for line in diagram if not line.s_channel), key=lambda x: len(x.legs)
        )
        for swapped in (False, True)[: 1 + self._shares_an_on_shell_mass(tree)]:
            systems = self._systems(self._outgoing, tree)
            if len(self._outgoing) == 1 or self._outgoing in tree:
                yield Channel(self._collision, self._node(self._outgoing, tree, swapped))
                continue
            if self._collision.fractions < 2 or self._by_energy:
                yield Channel(
                    self._collision, self._chain(self._outgoing, exchanged, tree, swapped)
                )
            if self._collision.fractions == 2:
                heaviest_first = sorted(systems, key=lambda legs: -self._typical_mass(legs, tree))
                for recoil in heaviest_first[: 1 if len(systems) == 2 else None]:
                    others = [legs for legs in heaviest_first if legs != recoil]
                    emissions = tuple(
                        PtRapidity(self._node(legs, tree, swapped), self._pt_squared(legs, tree))
                        for legs in others
                    )
                    yield Channel(
                        collision=self._collision,
                        recoil=self._node(recoil, tree, swapped),
                        emissions=emissions,
                    )

    def _typical_mass(self, legs: Legs, tree: Tree) -> float:
        if legs in tree and self._is_resonant(tree[legs]):
            return tree[legs].mass
        return self._range(legs)[0] if len(legs) > 1 else self._masses[legs[0]]

    def _is_unregulated(self, legs: Legs) -> bool:
        pairs = {(0, legs[0]), (1, legs[0])}
        return (
            len(legs) == 1 and self._cuts.pt_range(legs[0])[0] == 0 and bool(pairs & self._singular)
        )

    def _pt_squared(self, legs: Legs, tree: Tree) -> PowerLaw:
        low, high = self._cuts.pt_range(legs[0]) if len(legs) == 1 else (0.0, math.inf)
        high = min(high, self._collision.energy / 2)
        if self._is_unregulated(legs) and self._masses[legs[0]] == 0:
            return PowerLaw(0.0, high**2, 1.0, _PROBE)
        typical = max(sum(self._cuts.pt_range(leg)[0] for leg in legs), 10.0) if low == 0 else 0.0
        return PowerLaw(low**2, high**2, 1.5, max(self._typical_mass(legs, tree), typical) ** 2)

    def _chain(
        self, legs: Legs, exchanged: list[Propagator], tree: Tree, swapped: bool
    ) -> Leg | Node:
        """Systems leave one by one along the t-channel, starting at the first beam."""
        if not exchanged:
            return self._node(legs, tree, swapped)
        line, *later = exchanged
        rest = tuple(leg for leg in legs if leg not in line.legs)
        emitted = tuple(leg for leg in legs if leg in line.legs)
        single = [side for side in (line.legs[1:], rest) if len(side) == 1]
        least = max([self._cuts.pt_range(side[0])[0] ** 2 for side in single], default=0.0)
        regulator = least or (_PROBE if any(map(self._is_unregulated, single)) else 10.0)
        invariant = self._invariant(legs, None)
        if legs != self._outgoing:
            invariant = PowerLaw(invariant.low, invariant.high, 1.0, 0.05 * invariant.high + 1.0)
        first = self._chain(rest, later, tree, swapped)
        second = self._node(emitted, tree, swapped)
        return Node(
            first=first,
            second=second,
            invariant=invariant,
            exchange=line.mass**2,
            regulator=regulator,
        )
