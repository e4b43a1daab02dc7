"""The experiments of arXiv:2412.13982, beside vegas at equal calls.

python benchmarks/lestrat_net.py [peaks] [cones] [oscillating] [cancellation] [honest-errors]
"""

import itertools
import time

import numpy as np
from common import header, row, run_suites
from integrands import CANCELLATION, CONES, OSCILLATING, SHELL, THREE_PEAKS, camel, genz
from peers import ours, pulls, typical, vegas
from scipy import stats
from scipy.special import ndtr

import lestrat_hep
from lestrat_hep.methods import LeStrat, Training
from lestrat_hep.strata.heads import HEADS, LOSSES, HeadClassifier, Metrics

SEEDS = (1, 2, 3)
CONE_LIMITS = np.array([0, 0.012, 0.094, 0.181, 0.278, 0.387, 0.513, 0.663, 0.852, 1.125, 1.801])
FOUR = (-0.5, 0, 0.5)
SIXTEEN = (
    *(-1.065, -0.847, -0.665, -0.497, -0.359, -0.231, -0.108, 0.002),
    *(0.106, 0.230, 0.359, 0.498, 0.664, 0.838, 1.067),
)


def beside_vegas(case, calls: int, seeds=SEEDS) -> None:
    header(f"{calls:,} calls", "Error", "Pulls", "Seconds")
    contenders = {
        "ours": lambda seed: ours(case, calls, seed),
        "vegas, 10 iterations": lambda seed: vegas(case, calls, seed),
        "vegas, 1 iteration": lambda seed: vegas(case, calls, seed, iterations=1),
    }
    for name, run in contenders.items():
        answers = [run(seed) for seed in seeds]
        listed = ", ".join(f"{pull:+.1f}" for pull in pulls(answers, case.exact))
        row(name, typical(answers, "error"), listed, typical(answers, "seconds"))


def peaks() -> None:
    def cdf(x):
        terms = (103, 0.87, 0.1), (7, 1.5, 0.2), (110, 2.8, 0.3)
        return sum(a * (ndtr((x - c) / w) - ndtr(-c / w)) for a, c, w in terms) / THREE_PEAKS.exact

    method = LeStrat(limits="equal-contribution", regions=20, proposal="uniform")
    header("Three peaks", "Regions", "Least and largest share", "Kolmogorov-Smirnov p", "Seconds")
    for seed in SEEDS:
        regions = ours(THREE_PEAKS, 100_000, seed, method=method).details["regions"]
        shares = [4 * each.volume * each.mean / THREE_PEAKS.exact for each in regions]
        start = time.perf_counter()
        x = lestrat_hep.sample(THREE_PEAKS.f, [(0, 4)], 100_000, seed=seed, method=method)
        seconds, ends = time.perf_counter() - start, f"{min(shares):.3f}, {max(shares):.3f}"
        row(f"seed {seed}", len(regions), ends, stats.kstest(x[:, 0], cdf).pvalue, seconds)
    beside_vegas(THREE_PEAKS, 100_000)


def cone_points(each: int, rng: np.random.Generator) -> np.ndarray:
    """As many points in every region, each uniform in its region."""
    outside = 10 * rng.random((2 * each, 6))
    radii = 2.5 - np.append(CONE_LIMITS, 2.5)
    radius = np.concatenate(
        [rng.uniform(b**6, a**6, each) ** (1 / 6) for a, b in itertools.pairwise(radii)]
    )
    direction = rng.normal(size=(len(radius), 6))
    direction *= (radius / np.linalg.norm(direction, axis=1))[:, None]
    inside = rng.choice([2.5, 7.5], (len(radius), 1)) + direction
    return np.concatenate([outside[CONES.f(outside) == 0][:each], inside])


def cones() -> None:
    def measured(head: str, loss: str, seed: int) -> Metrics:
        rng = np.random.default_rng(seed)
        points, unseen = cone_points(500, rng), cone_points(1000, rng)
        classifier = HeadClassifier.untrained(head, CONE_LIMITS, points, (64, 64), 1, rng)
        classifier = classifier.trained(points, None, CONES.f(points), 1500, rng, (loss, 2.0))
        return classifier.metrics(unseen, CONES.f(unseen))

    header("Head", "Loss", "Accuracy", "Average jump", "Nonsense")
    confusions = {}
    for head, loss in itertools.product(HEADS, LOSSES):
        runs = [measured(head, loss, seed) for seed in SEEDS]
        names = "accuracy", "average_jump", "nonsense"
        row(head, loss, *(np.mean([getattr(run, name) for run in runs]) for name in names))
        confusions[head, loss] = sum(run.confusion for run in runs)
    for (head, loss), confusion in confusions.items():
        print(f"\n{head}, {loss}: percent of each true region (row) in each predicted one")
        print(np.round(100 * confusion / confusion.sum(axis=1, keepdims=True)).astype(int))
    beside_vegas(CONES, 1_000_000)


def oscillating() -> None:
    def fraction(limits, seed: int) -> float:
        """Eq. 45, with a network that was trained on 100,000 points."""
        method = LeStrat(limits=limits, head="tanh", training=Training(share=0.25))
        regions = ours(OSCILLATING, 400_000, seed, method=method).details["regions"]
        return len(regions) * sum((each.volume * each.spread) ** 2 for each in regions) / variance

    variance = OSCILLATING.f(np.random.default_rng(0).random((10**6, 2)) - 0.5).var()
    header("Regions", "The paper's fraction", "Ours, tanh head")
    for limits, paper in ((FOUR, 0.2), (SIXTEEN, 0.052)):
        row(len(limits) + 1, paper, ", ".join(f"{fraction(limits, s):.3f}" for s in SEEDS))
    beside_vegas(OSCILLATING, 7_200_000)


def cancellation() -> None:
    beside_vegas(CANCELLATION, 10_000_000)


def honest_errors() -> None:
    rng = np.random.default_rng(0)
    header("100 seeds, 3,000 calls", "Mean pull (0 +- 0.1)", "Width (1 +- 0.07)")
    cases = {"camel, 2": camel(2), "shell, 3": SHELL, "step, 5": genz("discontinuous", 5, 3, rng)}
    for name, case in cases.items():
        found = pulls([ours(case, 3000, seed) for seed in range(100)], case.exact)
        row(name, found.mean(), found.std(ddof=1))


if __name__ == "__main__":
    ours(camel(2), 2000, 0)  # imports and compiles
    run_suites(peaks, cones, oscillating, cancellation, honest_errors)
