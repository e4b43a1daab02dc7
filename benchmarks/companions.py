"""The experiments of the three companion papers, and all methods on the same integrands.

python benchmarks/companions.py [regression] [generative] [neuram] [all-methods] [honest-errors]
"""

import itertools

import integrands as cases
import numpy as np
from common import header, row, run_suites
from integrands import GENZ, Case, camel, genz
from peers import madnis, ours, pulls, typical, vegas

from lestrat_hep.integration.methods import METHODS
from lestrat_hep.integration.problem import Domain
from lestrat_hep.methods import GenerativeBDT, GenerativeDNN, NeurAM

GAINS = {
    5: (197, 1321, 211, 1151, 5.5, 6.5),
    8: (141, 1219, 130, 1606, 3.6, 4.3),
    10: (119, 972, 99, 2028, 2.5, 4.3),
}


def regression() -> None:
    """vegas makes five iterations, as in the paper."""
    header("Genz, 5,000 calls", "d", "Paper's gain", "Ours", "Largest pull", "Model", "Seconds")
    for (dimensions, gains), (k, family) in itertools.product(GAINS.items(), enumerate(GENZ)):
        ratios, answers, found = [], [], []
        for seed in range(5 if dimensions == 5 else 3):
            case = genz(family, dimensions, 3, np.random.default_rng(seed))
            answers.append(ours(case, 5000, seed, method="regression"))
            ratios.append(vegas(case, 5000, seed, iterations=5).error / answers[-1].error)
            found.append(abs(pulls(answers[-1:], case.exact)[0]))
        models = ", ".join(sorted({each.details["model"] for each in answers}))
        seconds = typical(answers, "seconds")
        row(family, dimensions, gains[k], np.median(ratios), max(found), models, seconds)


def generative() -> None:
    """As in the paper, the calls are those of training. 100,000 more measure the weights."""
    header("Camel", "Method", "Training calls", "Paper's spread", "Ours", "Pull", "Seconds")
    papers = {4: (0.082, 0.077, 0.083, 0.030, 2.82), 9: (0.63, 0.31, 0.15, 0.081, 19.0)}
    for dimensions, spreads in papers.items():
        case, total, answers = camel(dimensions), 400_000, {}
        for kind, staged in itertools.product((GenerativeBDT, GenerativeDNN), (False, True)):
            method = kind(staged=staged, training_share=0.75)
            answers[kind.__name__ + ", staged" * staged] = ours(case, total, 1, method=method)
        answers["vegas"] = vegas(case, 300_000, 1)
        answers["MadNIS"] = madnis(case, total, 1, training_share=0.75)
        for (name, answer), paper in zip(answers.items(), (*spreads, "none"), strict=True):
            spread, pull = answer.details["weight_spread"], pulls([answer], case.exact)[0]
            row(f"{dimensions} dimensions", name, "300,000", paper, spread, pull, answer.seconds)


def _variance(case: Case, budget: int, seeds: int = 5, **settings) -> float:
    """The mean quoted variance. As in the paper, 100 training points come on top of the budget."""
    options = {key: settings.pop(key) for key in ("low_fidelity", "cost_ratio") if key in settings}
    method = NeurAM(training_points=100, **{"splitting": "uniform", **settings})
    answers = [ours(case, budget + 100, s, method=method, **options) for s in range(seeds)]
    return float(np.mean([each.error**2 for each in answers]))


def _plain_variance(case: Case) -> float:
    unit = np.random.default_rng(0).random((10**6, len(case.bounds)))
    return float(case.f(Domain(case.bounds).points(unit)).var())


def neuram() -> None:
    header("NeurAM", "Paper", "Ours")
    root = 2**0.5
    closed_forms = {
        "optimal": (16 * root - 22 + (32 * root - 45) ** 0.5) / 18,
        "proportional": (16 * root - 22) / 9,
    }
    for allocation, exact in closed_forms.items():
        found = 20_000 * _variance(cases.PLANE, 20_000, strata=4, allocation=allocation)
        row(f"Example 2.4, {allocation}: N times the variance", exact, found)
    method = NeurAM(2, "uniform", "proportional", training_points=100)
    answers = [ours(cases.Q0, 1124, seed, method=method) for seed in range(100)]
    squares = np.array([(each.value - cases.Q0.exact) ** 2 for each in answers])
    measured = f"{squares.mean():.2g} +- {squares.std() / 10:.1g}"
    row("4.1: mean squared error over 100 seeds", 6.1e-5, measured)
    row("4.1: mean quoted variance", 6.1e-5, np.mean([each.error**2 for each in answers]))
    row("4.1: plain sampling", 1.93e-4, _plain_variance(cases.Q0) / 1024)

    def gain(name: str, case: Case, budget: int, **settings) -> None:
        row(name, _plain_variance(case) / budget / _variance(case, budget, **settings))

    header("NeurAM", "Plain sampling's variance over ours")
    allocations = "proportional", "optimal"
    for allocation, splitting in itertools.product(
        allocations, ("uniform", "bisection", "optimal")
    ):
        settings = {"strata": 10, "allocation": allocation, "splitting": splitting}
        gain(f"4.2: {allocation} allocation, {splitting} splitting", cases.Q0, 1000, **settings)
    for strata, reduction in itertools.product((2, 8), ("active-subspace", "autoencoder")):
        settings = {"strata": strata, "allocation": "proportional", "reduction": reduction}
        gain(f"4.3: {strata} strata, {reduction}", cases.Q0, 1024, **settings)
    cheap = {"low_fidelity": cases.low_fidelity, "cost_ratio": 0.01}
    gain("4.4: multifidelity alone", cases.Q0, 2000, strata=1, **cheap)
    for allocation in allocations:
        settings = {"strata": 5, "allocation": allocation}
        gain(f"4.4: 5 strata, {allocation}", cases.Q0, 2000, **settings)
        gain(f"4.4: 5 strata, {allocation}, multifidelity", cases.Q0, 2000, **settings, **cheap)
    for name, case in cases.HIGH_DIMENSIONAL.items():
        gain(f"4.5: {name} dimensions", case, 1024, strata=8 if len(case.bounds) == 3 else 16)


def all_methods() -> None:
    """Errors are relative, but for the oscillating function, whose integral is zero."""
    rng = np.random.default_rng(0)
    chosen = {
        "smooth, 8": (genz("Gaussian", 8, 3, rng), 5000),
        "step, 5": (genz("discontinuous", 5, 3, rng), 50_000),
        "shell, 3": (cases.SHELL, 50_000),
        "camel, 6": (camel(6), 100_000),
        "oscillating, 2": (cases.OSCILLATING, 100_000),
    }
    header("Error (pull, seconds)", *(f"{name}: {n:,} calls" for name, (_, n) in chosen.items()))
    contenders = {name: lambda *a, name=name: ours(*a, method=name) for name in METHODS}
    for name, run in (contenders | {"vegas": vegas, "MadNIS": madnis}).items():
        cells = []
        for case, calls in chosen.values():
            answer = run(case, calls, 1)
            error, pull = answer.error / (case.exact or 1), pulls([answer], case.exact)[0]
            cells.append(f"{error:.1e} ({pull:+.1f}, {answer.seconds:.1f})")
        row(name, *cells)


def honest_errors() -> None:
    header(
        "Camel in 2 dimensions, 100 seeds, 1,000 calls", "Mean pull (0 +- 0.1)", "Width (1 +- 0.07)"
    )
    for name in list(METHODS)[1:]:
        answers = [ours(camel(2), 1000, seed, method=name) for seed in range(100)]
        found = pulls(answers, camel(2).exact)
        row(name, found.mean(), found.std(ddof=1))


if __name__ == "__main__":
    for each in METHODS:
        ours(camel(2), 500, 0, method=each)  # imports and compiles
    run_suites(regression, generative, neuram, all_methods, honest_errors)
