"""Weights for other scales and for the other members of the PDF set."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.collider.pdf import Pdf
from lestrat_hep.collider.pdf.uncertainty import pdf_shifts
from lestrat_hep.events.batch import Variation
from lestrat_hep.weights.flavour_groups import FlavourGroup
from lestrat_hep.weights.integrand import Integrand
from lestrat_hep.weights.luminosity import luminosities
from lestrat_hep.weights.points import Outcomes, Points
from lestrat_hep.weights.setup import Setup

SCALE_FACTORS = tuple(product((1.0, 2.0, 0.5), repeat=2))  # (mu_R, mu_F); their ids count from 1
FIRST_MEMBER_ID = 1000


@dataclass(frozen=True)
class Uncertainties:
    """The cross section in pb for each weight id, and the shifts (up, down) that they imply."""

    cross_sections_pb: dict[str, float]
    scale_pb: tuple[float, float]
    pdf_pb: tuple[float, float] | None


class Systematics:
    def __init__(self, setup: Setup) -> None:
        self._beams = setup.beams
        pdf = setup.beams.pdf
        self._members = [pdf.sibling(member) for member in range(pdf.members)] if pdf else []
        named = {"PDF": str(pdf.lhaid)} if pdf else {}
        self.variations = tuple(
            Variation(
                id=str(i),
                description=f"MUR={r} MUF={f}",
                group="scale_variation",
                attributes={"MUR": str(r), "MUF": str(f), **named},
            )
            for i, (r, f) in enumerate(SCALE_FACTORS, 1)
        ) + tuple(
            Variation(
                id=str(FIRST_MEMBER_ID + each.member),
                description=f"{each.name} member {each.member}",
                group="PDF_variation",
                attributes={"MUR": "1.0", "MUF": "1.0", "PDF": str(each.lhaid)},
            )
            for each in self._members
        )

    def ratios(self, integrand: Integrand, points: Points, outcomes: Outcomes) -> Floats:
        """Each variation's weight over the nominal one, as (n, variations)."""
        ratios = np.empty((len(points), len(self.variations)))
        for index, rows, own in integrand.split(points):
            some = own, outcomes.take(rows)
            ratios[rows] = np.transpose(self._of_group(integrand, integrand.groups[index], *some))
        return ratios

    def _of_group(
        self, integrand: Integrand, group: FlavourGroup, points: Points, outcomes: Outcomes
    ) -> list[Floats]:
        beams = self._beams
        renormalisation = points.scales[:, 0]

        def luminosity(factor: float, pdf: Pdf | None = None) -> Floats:
            each = luminosities(
                beams, group.rows, points.momenta, points.flipped, points.scales * factor, pdf
            )
            return each[outcomes.choices[:, 0], np.arange(len(points))]

        def recomputed(alphas: Floats, count: int | None = None) -> Floats:
            random = np.zeros((len(alphas[:count]), 3))
            answer = integrand.matrix_element(group, points.momenta[:count], alphas[:count], random)
            return answer.values / outcomes.values[:count]

        # Most matrix elements are one power of alpha_s. A few points tell; the others are redone.
        powers = np.log2(np.abs(recomputed(2 * points.alphas, 8)) + 1e-300)
        power = (
            round(powers[0]) if np.allclose(powers, round(powers[0]), atol=1e-7, rtol=0) else None
        )

        def coupling(alphas: Floats) -> Floats:
            if np.array_equal(alphas, points.alphas):
                return np.ones(len(points))
            return recomputed(alphas) if power is None else (alphas / points.alphas) ** power

        densities = {factor: luminosity(factor) for factor in (1.0, 2.0, 0.5)}
        couplings = {
            factor: coupling(beams.alphas(factor * renormalisation)) for factor in densities
        }
        ratios: list[Floats] = [
            couplings[r] * densities[f] / densities[1.0] for r, f in SCALE_FACTORS
        ]
        for member in self._members:
            shift = member.alphas(renormalisation) / self._members[
                beams.pdf.member if beams.pdf else 0
            ].alphas(renormalisation)
            ratios.append(
                coupling(points.alphas * shift) * luminosity(1.0, member) / densities[1.0]
            )
        return ratios

    def uncertainties(self, cross_sections: Floats) -> Uncertainties:
        scales = cross_sections[: len(SCALE_FACTORS)]
        members = cross_sections[len(SCALE_FACTORS) :]
        by_id = {each.id: float(x) for each, x in zip(self.variations, cross_sections, strict=True)}
        envelope = float(scales.max() - scales[0]), float(scales.min() - scales[0])
        return Uncertainties(
            cross_sections_pb=by_id,
            scale_pb=envelope,
            pdf_pb=pdf_shifts(self._members[0].info, members) if len(members) > 1 else None,
        )
