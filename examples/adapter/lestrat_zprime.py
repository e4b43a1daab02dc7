"""A complete third-party adapter: q q~ > Z' > mu+ mu-, with vector couplings.

pip install ./examples/adapter
lestrat generate --adapter zprime --set mzp=2000 --set gq=0.1
"""

import numpy as np

from lestrat_hep import LestratError
from lestrat_hep.matrix_elements import Evaluation, ParamCard, Propagator, Subprocess

ZPRIME = 32
CARD = """
BLOCK mass
  32 1500 # mzp
BLOCK couplings
  1 0.25 # gq
  2 0.25 # gl
DECAY 32 45 # wzp
"""


class ZPrime:
    """The source. The entry point calls it with the user's process string, or with ""."""

    process = "p p > mu+ mu-"

    def __init__(self, process: str) -> None:
        if process not in ("", self.process):
            raise LestratError(f"it makes only {self.process}")

    def default_card(self) -> ParamCard:
        """The comments are the names that `--set` takes."""
        return ParamCard.parse(CARD, "the Z' card")

    def load(self, card: ParamCard) -> "Amplitudes":
        return Amplitudes(card)


class Amplitudes:
    cost = 0.2  # microseconds a call

    def __init__(self, card: ParamCard) -> None:
        self.boson = Propagator((2, 3), card.get("mass", ZPRIME), card.get("decay", ZPRIME), ZPRIME)
        self.coupling = card.get("couplings", 1) * card.get("couplings", 2)
        self.subprocesses = (
            Subprocess(
                flavours=tuple((quark, -quark, -13, 13) for quark in (1, 2, 3, 4)),
                masses=(0.0,) * 4,
                mirrored=(True,) * 4,
                helicities=((-1, 1, 1, -1), (1, -1, -1, 1), (-1, 1, -1, 1), (1, -1, 1, -1)),
                colour_flows=(((1, 0), (0, 1), (0, 0), (0, 0)),),
                diagrams=((self.boson,),),
            ),
        )

    def evaluate(
        self, subprocess: int, momenta: np.ndarray, alphas: np.ndarray, random: np.ndarray
    ) -> Evaluation:
        s = 4 * momenta[:, 0, 0] ** 2
        cosine = momenta[:, 3, 3] / momenta[:, 3, 0]  # between the quark and the mu-
        mass, width = self.boson.mass, self.boson.width
        common = (self.coupling * s) ** 2 / ((s - mass**2) ** 2 + (mass * width) ** 2)
        # Each helicity row's part. The average over spins and colours is 1 / 12.
        parts = np.cumsum([common * (1 + sign * cosine) ** 2 / 12 for sign in (1, 1, -1, -1)], 0)
        helicity = np.sum(parts[:-1] < random[:, 0] * parts[-1], axis=0)
        return Evaluation(parts[-1], helicity)
