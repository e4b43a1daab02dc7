"""The methods and their settings. A method's name stands for its defaults."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from lestrat_hep.errors import LestratError, check_choice
from lestrat_hep.strata.allocation import ALLOCATIONS
from lestrat_hep.strata.heads import HEADS, LOSSES
from lestrat_hep.strata.latent import SPLITTINGS
from lestrat_hep.strata.limits import RULES


def _check_share(name: str, value: float | None) -> None:
    if value is not None and not 0 < value < 1:
        raise LestratError(f"{name} = {value} is not between 0 and 1")


def _check_count(name: str, value: int | None, least: int) -> None:
    if value is not None and value < least:
        raise LestratError(f"{name} = {value} must be at least {least}")


@dataclass(frozen=True)
class Training:
    """How LeStrat-Net's classifier is trained. What is None follows from the budget.

    Attributes:
        loss: for the paper's heads: "plain", "jump" (eq. 26), "one-plus-jump" (eq. 27), or one
            of the last two with "-product". `jump_power` is their alpha.
        survey: "all" sets the limits at once; "bottom" finds them from the bottom up (4.2).
        rounds: of training; each adds points, and stresses those that were misclassified (4.3).
        minimum_points: that each region should have to train on (5.3).
        share: of the evaluations.
        steps: of the optimiser, in all.
    """

    loss: str = "plain"
    jump_power: float = 2.0
    survey: str = "all"
    rounds: int | None = None
    minimum_points: int = 20
    share: float | None = None
    hidden: tuple[int, ...] | None = None
    steps: int | None = None

    def __post_init__(self) -> None:
        check_choice("loss", self.loss, LOSSES)
        check_choice("survey", self.survey, ("all", "bottom"))
        _check_share("share", self.share)
        _check_count("rounds", self.rounds, 1)


@dataclass(frozen=True)
class LeStrat:
    """LeStrat-Net (arXiv:2412.13982): regions between level sets of the weight.

    Attributes:
        limits: "equal-error" (equal V sigma), "equal-contribution", "equal-volume",
            "equal-spacing", "logarithmic", or your own values of f.
        regions: how many; by default as many as the budget can fill.
        zero_region: give f = 0 a region of its own.
        merge_below: neighbours merge while they hold less than this share of the integral of |f|.
        head: "score", or one of the paper's: "softmax", "sigmoid", "tanh".
        proposal: "vegas", "uniform", or "auto", which takes VEGAS maps where they pay. With your
            own limits it is uniform, since otherwise limits are of f times the Jacobian.
        allocation: "neyman" (V sigma), "paper" (its square) or "proportional".
        volume_share: the part of the variance that the volumes may have.
    """

    limits: str | Sequence[float] = "equal-error"
    regions: int | None = None
    zero_region: bool = False
    merge_below: float = 1e-6
    head: str = "score"
    proposal: str = "auto"
    allocation: str = "neyman"
    volume_share: float = 0.15
    training: Training = Training()

    def __post_init__(self) -> None:
        if isinstance(self.limits, str):
            check_choice("limits", self.limits, RULES)
        check_choice("head", self.head, ("score", *HEADS))
        check_choice("proposal", self.proposal, ("auto", "vegas", "uniform"))
        check_choice("allocation", self.allocation, ALLOCATIONS)
        _check_share("volume_share", self.volume_share)
        _check_count("regions", self.regions, 2)
        if self.head == "score" and self.training.loss != "plain":
            raise LestratError(
                f'the loss "{self.training.loss}" needs one of the heads {", ".join(HEADS)}'
            )


@dataclass(frozen=True)
class Regression:
    """Integrate a model, and sample its difference from f (arXiv:2009.06697).

    Attributes:
        model: "mlp", "trees", "gaussian-process", or "auto" for the best on validation points.
        root: n of the scaling sign(y) |y|^(1/n); by default chosen on validation points.
    """

    model: str = "auto"
    root: int | None = None
    training_share: float = 0.5

    def __post_init__(self) -> None:
        check_choice("model", self.model, ("auto", "mlp", "trees", "gaussian-process"))
        _check_share("training_share", self.training_share)
        _check_count("root", self.root, 1)


@dataclass(frozen=True)
class GenerativeBDT:
    """Sample from non-negative boosted trees (arXiv:1707.00028).

    Attributes:
        staged: call f only at points that were first unweighted to the companion regression.
        trees: by default as many as the budget repays.
        companion: the regression of log |f|: "mlp", or the paper's boosted "trees".
    """

    staged: bool = False
    trees: int | None = None
    training_share: float = 0.5
    companion: str = "mlp"

    def __post_init__(self) -> None:
        check_choice("companion", self.companion, ("mlp", "trees"))
        _check_share("training_share", self.training_share)
        _check_count("trees", self.trees, 1)


@dataclass(frozen=True)
class GenerativeDNN:
    """Sample from invertible networks trained on the KL loss against a regression of log |f|
    (arXiv:1707.00028). `staged` is as for `GenerativeBDT`."""

    staged: bool = False
    training_share: float = 0.5

    def __post_init__(self) -> None:
        _check_share("training_share", self.training_share)


@dataclass(frozen=True)
class NeurAM:
    """Strata along a learnt one-dimensional manifold (Geraci, Schiavazzi and Zanoni).

    Attributes:
        splitting: "uniform", or refine by "bisection" or at the "optimal" point.
        allocation: "optimal" or "proportional".
        reduction: "autoencoder", or the linear "active-subspace".
        training_points: the paper's M.
        reparameterise: move the low-fidelity model's points by eq. 4.8, which correlates it with f.
    """

    strata: int | None = None
    splitting: str = "bisection"
    allocation: str = "optimal"
    reduction: str = "autoencoder"
    training_points: int | None = None
    reparameterise: bool = True

    def __post_init__(self) -> None:
        check_choice("splitting", self.splitting, SPLITTINGS)
        check_choice("allocation", self.allocation, ("optimal", "proportional"))
        check_choice("reduction", self.reduction, ("autoencoder", "active-subspace"))
        _check_count("strata", self.strata, 1)
        _check_count("training_points", self.training_points, 5)


IntegrationMethod = LeStrat | Regression | GenerativeBDT | GenerativeDNN | NeurAM
METHODS: dict[str, type[IntegrationMethod]] = {
    "lestrat": LeStrat,
    "regression": Regression,
    "generative-bdt": GenerativeBDT,
    "generative-dnn": GenerativeDNN,
    "neuram": NeurAM,
}
