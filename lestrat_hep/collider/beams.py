"""The two beams: what they are, their partons' densities, and the strong coupling."""

import math
from collections.abc import Sequence

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.collider.pdf import DEFAULT_SET, Pdf, open_pdf
from lestrat_hep.collider.pdf.running import two_loop_coupling
from lestrat_hep.collider.run_card import RunCard
from lestrat_hep.errors import LestratError, warn

PICOBARNS = 0.3893793721e9  # (hbar c)^2 in pb GeV^2
_PROTON = 2212
_PROTON_MASS = 0.938  # GeV, rounded as MadEvent does
_WEAK_BOSONS = frozenset((23, 24, -24))
_PARTONS = frozenset((*range(-6, 7), 21, 22))
_NN23LO1_ALPHAS = 0.130


def with_beam_defaults(card: RunCard, incoming: Sequence[tuple[int, int]]) -> RunCard:
    """The card with the defaults that MadGraph chooses from the incoming particles."""
    sides = [{pair[beam] for pair in incoming} for beam in (0, 1)]
    composite = [side <= _PARTONS for side in sides]
    defaults: dict[str, float] = {}
    for beam, side in enumerate(sides, 1):
        if side & {12, -12, 14, -14, 16, -16}:
            raise LestratError("neutrino beams are polarised, which is not implemented")
        if side & _WEAK_BOSONS and f"lpp{beam}" not in card.given:
            warn(
                f"beam {beam} is a W or Z boson of fixed energy; MadGraph would take it from a "
                f"lepton by boson densities (eva), which are not implemented. Set lpp{beam} = 0 "
                "if a fixed energy is what you want"
            )
        if not composite[beam - 1]:
            defaults |= {f"lpp{beam}": 0, f"ebeam{beam}": 1000.0 if any(composite) else 500.0}
    quarks = [abs(pdg) for side in sides for pdg in side if abs(pdg) < 7]
    return card.with_defaults(defaults | {"maxjetflavor": max([4, *quarks])})


def _beam_energy(card: RunCard, beam: int, mass: float) -> float:
    """An energy of zero stands for a target at rest."""
    name = f"ebeam{beam + 1}"
    energy: float = card[name]
    if energy < 0 or (energy == 0 and mass == 0):
        raise LestratError(f"{name} = {energy:g} must be positive")
    if 0 < energy < mass:
        if card[f"lpp{beam + 1}"]:
            raise LestratError(
                f"{name} = {energy:g} is below the proton's mass; for a target at rest give {mass}"
            )
        warn(f"{name} = {energy:g} is below that particle's mass, {mass:g} GeV; it is put at rest")
    return max(energy, mass)


class Beams:
    """`energy` is sqrt(s). `rapidity` boosts from the beams' centre-of-mass frame to the lab."""

    def __init__(
        self,
        card: RunCard,
        incoming: Sequence[tuple[int, int]],
        masses: tuple[float, float],
        alphas_mz: float,
        madgraph: str | None = None,
    ) -> None:
        """`masses` are those of the incoming particles, and count where they are the beam.
        `alphas_mz`, from the param card, counts only where there is no PDF."""
        self.kinds: tuple[int, int] = card["lpp1"], card["lpp2"]
        self.composite = self.kinds[0] != 0, self.kinds[1] != 0
        self.masses = tuple(_PROTON_MASS if self.composite[k] else masses[k] for k in (0, 1))
        first, second = (_beam_energy(card, beam, self.masses[beam]) for beam in (0, 1))
        self.energies = first, second
        self.energy, self.rapidity = self._centre_of_mass()
        if max(self.energies) >= 1e5:
            warn(
                f"a beam energy of {max(self.energies):g} GeV is very large; "
                "convert hepunits quantities, which are in MeV, with from_hepunits"
            )
        self.pdf: Pdf | None = None
        self._alphas_mz: float | None = alphas_mz
        if any(self.composite):
            name, as_nn23lo1 = _pdf_name(card)
            self.pdf = open_pdf(name, card["pdf_backend"], madgraph)
            self._alphas_mz = _NN23LO1_ALPHAS if as_nn23lo1 else None
        self.particles = self._particle(0, incoming), self._particle(1, incoming)

    def _centre_of_mass(self) -> tuple[float, float]:
        # Each beam's light-cone momentum along its own direction, and against it.
        along = [
            e + math.sqrt(e * e - m * m) for e, m in zip(self.energies, self.masses, strict=True)
        ]
        against = [m * m / plus for m, plus in zip(self.masses, along, strict=True)]
        forward = along[0] + against[1]
        backward = along[1] + against[0]
        energy = math.sqrt(forward * backward)
        if not any(self.composite):
            return energy, 0.5 * math.log(forward / backward)
        # Partons are massless and s-hat is x1 x2 s, so the protons' masses cannot be kept too.
        # A lepton keeps its energy, and two protons share the small misfit.
        if all(self.composite):
            return energy, 0.5 * math.log(along[0] / along[1])
        return energy, math.log(along[0] / energy if self.composite[1] else energy / along[1])

    def _particle(self, beam: int, incoming: Sequence[tuple[int, int]]) -> int:
        side, name = {pair[beam] for pair in incoming}, f"lpp{beam + 1}"
        if self.pdf is None or not self.composite[beam]:
            if len(side) > 1:
                raise LestratError(f"{name} = 0 needs one particle in that beam, not several")
            return side.pop()
        if absent := side - set(self.pdf.flavours):
            mend = "choose a set that has it" if absent <= _PARTONS else f"set {name} = 0"
            raise LestratError(
                f"{name} = {self.kinds[beam]} makes beam {beam + 1} a hadron, but "
                f"{self.pdf.name} has no particle {absent.pop()} in it; {mend}"
            )
        return _PROTON * self.kinds[beam]

    @property
    def running(self) -> str:
        """Where alpha_s comes from, in words."""
        return (
            "from the PDF set"
            if self._alphas_mz is None
            else f"two loops from {self._alphas_mz:g} at MZ"
        )

    def alphas(self, scale: Floats) -> Floats:
        if self.pdf is not None and self._alphas_mz is None:
            return self.pdf.alphas(scale)
        return two_loop_coupling(self._alphas_mz or 0.0)(scale)

    def densities(
        self, beam: int, partons: Sequence[int], x: Floats, scale: Floats, pdf: Pdf | None = None
    ) -> Floats:
        """f(x, scale) as (partons, n), from the run's PDF unless another is given."""
        pdf = pdf or self.pdf
        if pdf is None or not self.composite[beam]:
            return np.ones((len(partons), len(x)))
        in_proton = [pdg if pdg in (21, 22) else pdg * self.kinds[beam] for pdg in partons]
        distinct = sorted(set(in_proton))
        values: Floats = pdf.xf(distinct, np.minimum(x, 1.0), scale) / x
        return values[[distinct.index(pdg) for pdg in in_proton]]


def _pdf_name(card: RunCard) -> tuple[str, bool]:
    """The set, and whether MadGraph would run alpha_s by itself and not take the set's."""
    if card["pdf"]:
        return card["pdf"], False
    labels = {card[f"pdlabel{beam}"] or card["pdlabel"] for beam in "12" if card[f"lpp{beam}"]}
    if labels == {"lhapdf"}:
        if isinstance(card["lhaid"], str):
            raise LestratError(
                f"the run card's lhaid is the placeholder {card['lhaid']}; name a set with --pdf, "
                f"such as --pdf {DEFAULT_SET}, or with --set lhaid=ID"
            )
        return str(card["lhaid"]), False
    if labels == {"nn23lo1"}:
        return DEFAULT_SET, True
    raise LestratError(
        f"pdlabel = {' and '.join(sorted(labels))} is not implemented; use nn23lo1, or lhapdf "
        "with lhaid, or name an LHAPDF set with --pdf"
    )
