"""A weight, in its two steps: all that is cheap, and then the matrix element."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lestrat_hep._support.numeric import Booleans, Floats, Integers, choose
from lestrat_hep.collider.beams import PICOBARNS
from lestrat_hep.collider.scales import dynamical_scale, fixed_scales
from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements import Evaluation
from lestrat_hep.phasespace import MultiChannel
from lestrat_hep.weights import frames
from lestrat_hep.weights.flavour_groups import Part, split_into_parts
from lestrat_hep.weights.luminosity import luminosities
from lestrat_hep.weights.points import Outcomes, Points, log_density
from lestrat_hep.weights.setup import Physics
from lestrat_hep.weights.targeting import Focus
from lestrat_hep.weights.user_functions import call_on_momenta


class Integrand:
    def __init__(self, physics: Physics, focus: Focus) -> None:
        self.physics, self.focus = physics, focus
        self.parts = split_into_parts(physics, [c for x in focus.expressions for c in x.classes])
        focus.check_particles(self.parts)
        self.groups = np.array([part.index for part in self.parts])

    def lab(self, part: Part, momenta: Floats, flipped: Booleans) -> Floats:
        return frames.lab(momenta, flipped, part.subprocess.masses, self.physics.beams)

    def propose(
        self, index: int, mixture: MultiChannel, share: float, count: int, rng: np.random.Generator
    ) -> Points:
        """The points with a weight among `count` draws for one part, which has that `share`."""
        drawn = mixture.draw(rng, count)
        flipped = rng.random(count) < 0.5 if self.parts[index].mirrored else np.zeros(count, bool)
        return self.weigh(index, mixture, share, drawn, flipped)[0]

    def weigh(
        self,
        index: int,
        mixture: MultiChannel,
        share: float,
        drawn: tuple[Floats, Integers, Floats],
        flipped: Booleans,
    ) -> tuple[Points, Integers]:
        """Of what `MultiChannel.draw` gave, the points with a weight, and which rows they were."""
        part, physics, focus = self.parts[index], self.physics, self.focus
        momenta, channel, own = drawn
        rapidity = frames.lab_rapidity(momenta, part.subprocess.masses, physics.beams)
        shift = np.where(flipped, -rapidity, rapidity)
        kept = np.flatnonzero(part.cuts.passes(momenta, shift, own > 0))
        if physics.cut is not None:
            lab = self.lab(part, momenta[kept], flipped[kept])
            kept = kept[call_on_momenta(physics.cut, lab, "cut").astype(bool)]
        if focus.where is not None:
            kept = kept[focus.accepts(part, self.lab(part, momenta[kept], flipped[kept]))]
        momenta, flipped = momenta.take(kept, axis=0), flipped[kept]

        scales = self.scales(part, momenta, flipped)
        s_hat = 4 * momenta[:, 0, 0] * momenta[:, 1, 0]
        along = frames.incoming_momentum(s_hat, part.subprocess.masses)
        flux = np.divide(
            PICOBARNS / 4, along * np.sqrt(s_hat), where=along > 0, out=np.zeros(len(kept))
        )
        flat = own_flat = flux * self._luminosity(part.rows, momenta, flipped, scales)
        if focus.limits is not None and part.rows != part.subprocess.flavours:
            # Importance regions must not depend on how a target divides the flavours.
            flat = flux * self._luminosity(part.subprocess.flavours, momenta, flipped, scales)
        bias: Floats = np.ones(len(kept))
        if focus.bias is not None:
            bias = focus.enhancement(part, self.lab(part, momenta, flipped))
        jacobian = mixture.jacobian(momenta, channel[kept], own[kept]) * (1 + part.mirrored) / share
        factor, alphas = own_flat * jacobian * bias, physics.beams.alphas(scales[:, 0])
        points = Points(
            np.full(len(kept), index), momenta, flipped, scales, alphas, flat, bias, factor
        )
        return (points, kept) if np.all(factor > 0) else (points.take(factor > 0), kept[factor > 0])

    def _luminosity(
        self, rows: Sequence[tuple[int, ...]], momenta: Floats, flipped: Booleans, scales: Floats
    ) -> Floats:
        total: Floats = np.abs(
            luminosities(self.physics.beams, rows, momenta, flipped, scales)
        ).sum(axis=0)
        return total

    def scales(self, part: Part, momenta: Floats, flipped: Booleans) -> Floats:
        physics = self.physics
        if physics.scale is None:
            dynamical = dynamical_scale(physics.scale_choice, momenta, part.subprocess.masses)
        else:
            dynamical = call_on_momenta(physics.scale, self.lab(part, momenta, flipped), "scale")
            if not np.all(np.isfinite(dynamical) & (dynamical > 0)):
                raise LestratError("the scale function must return positive, finite values in GeV")
        dynamical = np.maximum(dynamical * physics.run["scalefact"], 1e-6)
        scales = np.empty((len(momenta), 3))
        for column, fixed in enumerate(fixed_scales(physics.run)):
            scales[:, column] = dynamical if fixed is None else fixed
        return scales

    def matrix_element(
        self, part: Part, momenta: Floats, alphas: Floats, random: Floats
    ) -> Evaluation:
        """The adapter's answer, checked."""
        momenta = frames.partonic(momenta, part.subprocess.masses)
        answer = self.physics.matrix_element.evaluate(part.index, momenta, alphas, random)
        values, name = np.asarray(answer.values), self.physics.table.spell(part.rows[0])
        if values.shape != (len(momenta),) or values.dtype.kind not in "iuf":
            raise LestratError(
                f"the matrix element of {name} returned {values.dtype} of shape {values.shape} for "
                f"{len(momenta)} points; it must return one real number a point"
            )
        if not np.all(good := np.isfinite(values)):
            value, point = values[~good][0], np.round(momenta[~good][0], 6).tolist()
            raise LestratError(
                f"the matrix element of {name} returned {'NaN' if np.isnan(value) else value} at "
                f"the momenta (E, px, py, pz) {point}"
            )
        return answer

    def evaluate(self, points: Points, rng: np.random.Generator) -> Outcomes:
        values, signs = np.zeros(len(points)), np.ones(len(points))
        choices, random = np.zeros((len(points), 4), np.int32), rng.random((len(points), 4))
        for index, rows in points.by_part():
            part, some = self.parts[index], points.take(rows)
            answer = self.matrix_element(part, some.momenta, some.alphas, random[rows, 1:])
            values[rows] = answer.values
            shares = luminosities(
                self.physics.beams, part.rows, some.momenta, some.flipped, some.scales
            )
            choices[rows, 0] = row = choose(np.abs(shares), random[rows, 0])
            signs[rows] = np.sign(shares[row, np.arange(len(rows))])
            drawn = (answer.helicity, answer.colour_flow, answer.diagram)
            for column, chosen in enumerate(drawn, 1):
                choices[rows, column] = chosen if chosen is not None else -1 if column == 1 else 0
        weights = signs * values * points.factor * self.focus.contains(log_density(points, values))
        return Outcomes(values, weights, choices)
