"""The clustering of one subprocess under one run card."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lestrat_hep._support.numeric import Array, Booleans, Floats, Integers
from lestrat_hep.collider.clustering.central import Prescription, settle_scales
from lestrat_hep.collider.clustering.channel import draw_channels
from lestrat_hep.collider.clustering.history import Histories, cluster, leg_lines
from lestrat_hep.collider.clustering.records import Rules
from lestrat_hep.collider.clustering.reweighting import (
    STEP,
    emission_scales,
    fill_steps,
    jet_scales,
)
from lestrat_hep.collider.clustering.tables import Tables, tabulate
from lestrat_hep.collider.run_card import RunCard
from lestrat_hep.collider.scales import fixed_scales
from lestrat_hep.matrix_elements.particles import ParticleTable
from lestrat_hep.matrix_elements.protocol import Subprocess

# Rounding moves a uniform number by 1e-9, and a resonance that is 1e-6 wide spans many turns.
_FAR_DIGITS = 2.0**24


@dataclass(frozen=True)
class Clustered:
    """
    Attributes:
        passed: whether a point meets `xqcut`, `xmtcentral` and the least mu_F.
        scales: (n, 3) mu_R, and the mu_F at which each incoming leg's density is taken.
        hard: (n, 2) each incoming leg's mu_F in the hard process.
    """

    histories: Histories
    passed: Booleans
    scales: Floats
    hard: Floats

    def take(self, rows: Integers) -> Clustered:
        return Clustered(
            histories=self.histories.take(rows),
            passed=self.passed[rows],
            scales=self.scales[rows],
            hard=self.hard[rows],
        )

    def recorded_scales(self, reweights_pdf: bool) -> Floats:
        """(n, 2): the scales of the legs' densities, as MadEvent records them for systematics.

        It clusters a second time, and a second leg that emitted nothing then takes the first's.
        """
        first, second = self.histories.spines.T
        recorded = self.scales[:, 1:].copy()
        if reweights_pdf:
            idle = (second["first"] == second["central"]) & (second["central"] == first["central"])
            recorded[idle, 1] = recorded[idle].min(axis=1)
        return recorded

    def pdf_steps(self) -> Array:
        """The factors of the PDF reweighting, as `reweighting.STEP`, by point and then by leg."""
        histories = self.histories
        steps = np.empty(histories.vertices.size, STEP)
        count = fill_steps(histories.vertices, histories.lines, histories.spines, self.hard, steps)
        return steps[:count]

    def jet_scales(self, ceiling: float) -> Floats:
        """`pt_clust` as (n, legs). A leg that is no matching jet gets the `ceiling`."""
        return jet_scales(self.histories.vertices, self.histories.lines, ceiling)


class Clustering:
    """`flavours` is one of the subprocess's rows; it stands for all with the same jets.

    Momenta are in the partons' rest frame. The results depend on nothing but the arguments.
    """

    def __init__(
        self,
        subprocess: Subprocess,
        flavours: tuple[int, ...],
        particles: ParticleTable,
        card: RunCard,
    ) -> None:
        self._subprocess = subprocess
        self._particles = particles
        self._card = card
        self._masses = np.abs(np.array(subprocess.masses, float))
        colours = [particles[pdg].colour for pdg in flavours]
        self._legs = leg_lines(flavours, colours, card["maxjetflavor"])
        composite = card["lpp1"] != 0, card["lpp2"] != 0
        self._rules = Rules(
            hadronic=any(composite),
            heaviest_jet=card["maxjetflavor"],
            radius=card["d"],
            window=card["bwcutoff"],
            own_channel=card["chcluster"],
        )
        _, first, second = fixed_scales(card)
        self._prescription = Prescription(
            factor=card["scalefact"],
            fixed=(first is not None, second is not None),
            composite=composite,
            matching=card["ickkw"] == 1,
            reweights_pdf=card["ickkw"] == 1 and card["pdfwgt"],
            least_jet=card["xqcut"],
            least_central=card["xmtcentral"],
        )

    @cached_property
    def _tables(self) -> Tables:
        return tabulate(self._subprocess, self._particles, self._card["small_width_treatment"])

    def of(self, momenta: Floats, given: Floats) -> Clustered:
        """`along` a channel that is drawn with digits of the momenta that no cut or density sees.

        So a point need not carry a random number, and is clustered alike each time.
        """
        random = _FAR_DIGITS * momenta[:, 2, 1:].sum(axis=1) / momenta[:, 0, 0] % 1
        return self.along(momenta, self.channels(momenta, random), given)

    def channels(self, momenta: Floats, random: Floats) -> Integers:
        """MadEvent's channel for each point, from one uniform number."""
        card, tables = self._card, self._tables
        if len(tables.diagrams) == 1:
            return np.zeros(len(momenta), np.int64)
        s = 4 * card["ebeam1"] * card["ebeam2"]
        return draw_channels(
            momenta, random, tables.propagators, tables.diagrams, card["sde_strategy"], s
        )

    def along(self, momenta: Floats, channels: Integers, given: Floats) -> Clustered:
        """`given` is (n, 3): mu_R and each mu_F, or zero where the clustering is to set it."""
        histories = cluster(momenta, channels, self._masses, self._legs, self._tables, self._rules)
        scales = given.copy()
        hard = np.empty((len(momenta), 2))
        passed = np.ones(len(momenta), bool)
        parts = histories.vertices, histories.lines, histories.spines
        settle_scales(*parts, self._prescription, scales, hard, passed)
        return Clustered(histories=histories, passed=passed, scales=scales, hard=hard)

    def emission_scales(self, clustered: Clustered) -> Floats:
        """(n, legs - 3): the scale of each vertex whose alpha_s is reweighted, else zero."""
        heaviest_jet = self._card["maxjetflavor"]
        heaviest = max(heaviest_jet, self._card["asrwgtflavor"])
        histories = clustered.histories
        return emission_scales(histories.vertices, histories.lines, heaviest_jet, heaviest)
