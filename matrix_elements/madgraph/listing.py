"""The partonic processes of a directory: those its files list, and their mirror images."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.particles import ParticleTable


@dataclass
class _Leg:
    pdg: int
    products: list[_Leg] = field(default_factory=list)

    def leaves(self) -> list[int]:
        return (
            [pdg for leg in self.products for pdg in leg.leaves()] if self.products else [self.pdg]
        )

    def decays(self, start: int) -> Iterator[tuple[tuple[int, ...], int]]:
        for leg in self.products:
            if leg.products:
                yield tuple(range(start, start + len(leg.leaves()))), leg.pdg
                yield from leg.decays(start)
            start += len(leg.leaves())


@dataclass(frozen=True)
class Listed:
    """`decays` holds the legs and the code of each resonance of a decay chain."""

    flavours: tuple[int, ...]
    decays: tuple[tuple[tuple[int, ...], int], ...]
    number: int


def _sides(process: str) -> tuple[list[str], list[str]]:
    """The incoming and outgoing names, without polarisations, orders and conditions."""
    words = []
    for word in re.sub(r"\{.*?\}", "", process).replace(" > ", " : ").split():
        if re.search(r"[=<>^/$@\[]", word):
            break
        words.append(word)
    incoming, *_, outgoing = " ".join(words).split(":")
    return incoming.split(), outgoing.split()


def listed_processes(comments: Sequence[str], table: ParticleTable) -> list[Listed]:
    """From the "Process:" and "Decay:" comments of a matrix.f."""
    found: list[tuple[list[int], list[tuple[int, _Leg]], int]] = []
    for comment in comments:
        if not (match := re.match(r"(\*?\s*)(Process|Decay): (.*)", comment)):
            continue
        if re.search(r"(?<!\$)\$(?!\$)", match[3]):
            raise ValueError('its process has the on-shell veto "$", which standalone code ignores')
        incoming, outgoing = ([table.expand(name)[0] for name in side] for side in _sides(match[3]))
        products = [_Leg(pdg) for pdg in outgoing]
        if match[2] == "Process":
            if len(incoming) != 2:
                raise ValueError("its process is a decay, not a collision")
            number = re.search(r"@\s*(\d+)", match[3])
            found.append((incoming, [(-1, _Leg(0, products))], int(number[1]) if number else 0))
            continue
        ancestors, depth = found[-1][1], len(match[1])
        while ancestors[-1][0] >= depth:
            ancestors.pop()
        free = [
            leg for leg in ancestors[-1][1].products if [leg.pdg] == incoming and not leg.products
        ]
        if not free:
            raise ValueError(f'cannot place "{comment}" in its process')
        free[0].products = products
        ancestors.append((depth, free[0]))
    if not found:
        raise ValueError('it has no "Process:" comment')
    return [
        Listed((*beams, *tree[0][1].leaves()), tuple(tree[0][1].decays(2)), n)
        for beams, tree, n in found
    ]


class ProcessCard:
    """The commands that made a directory. Only they tell whether the beams may be exchanged."""

    def __init__(self, text: str, table: ParticleTable) -> None:
        self.processes: list[str] = []
        self._table = table
        for line in text.replace("\\\n", "").split("\n"):
            for command in map(str.strip, line.partition("#")[0].split(";")):
                if match := re.fullmatch(r"define\s+([^\s=]+)\s*=?([^/]*)/?(.*)", command):
                    self._define(match[1].lower(), match[2], match[3])
                elif match := re.fullmatch(
                    r"(generate|add\s+process)\s+(.*?)(\s+--\w.*)?", command
                ):
                    before = [] if match[1] == "generate" else self.processes
                    self.processes = [*before, " ".join(match[2].split())]

    def _define(self, label: str, included: str, excluded: str) -> None:
        def codes(names: str) -> list[int]:
            return [
                pdg for name in names.replace("|", " ").split() for pdg in self._table.expand(name)
            ]

        try:
            self._table.multiparticles[label] = tuple(set(codes(included)) - set(codes(excluded)))
        except LestratError:  # a label of an earlier model; using it is an error of its own
            self._table.multiparticles.pop(label, None)

    def allows_exchange(self, listed: Listed) -> bool:
        beams: dict[int, set[tuple[str, ...]]] = {}
        for position, process in enumerate(self.processes, 1):
            number = re.search(r"@\s*(\d+)", process)
            names = re.sub(r"\{.*?\}", "", process).partition(">")[0].lower().split()
            beams.setdefault(int(number[1]) if number else position, set()).add(tuple(names))
        options = beams.get(listed.number) or set().union(*beams.values())
        a, b = listed.flavours[:2]
        answers = {
            one == two or (b in self._table.expand(one) and a in self._table.expand(two))
            for one, two in options
            if one == two or (a in self._table.expand(one) and b in self._table.expand(two))
        }
        if a != b and len(answers) != 1:
            raise LestratError(
                f"cannot tell whether {self._table.spell(listed.flavours)} also occurs with the "
                "beams exchanged; give the directory's process string along with it"
            )
        return a != b and answers.pop()
