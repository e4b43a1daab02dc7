"""Our integrator, vegas and MadNIS behind one call, each with the same number of calls of f."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from integrands import Case

import lestrat_hep


@dataclass(frozen=True)
class Answer:
    value: float
    error: float
    seconds: float
    details: Mapping = field(default_factory=dict)


def ours(case: Case, calls: int, seed: int, **options: object) -> Answer:
    start = time.perf_counter()
    result = lestrat_hep.integrate(case.f, case.bounds, calls, seed=seed, **options)
    details = {**result.details, "regions": result.regions}
    return Answer(result.value, result.error, time.perf_counter() - start, details)


def vegas(case: Case, calls: int, seed: int, iterations: int = 10) -> Answer:
    """`weight_spread` is that of its map alone, without its stratification."""
    import vegas

    rng, start = np.random.default_rng(seed), time.perf_counter()
    integrator = vegas.Integrator(case.bounds, ran_array_generator=rng.random)
    f = vegas.lbatchintegrand(lambda x: case.f(np.asarray(x)))
    result = integrator(f, nitn=iterations, neval=calls // iterations)
    seconds, random = time.perf_counter() - start, rng.random((200_000, len(case.bounds)))
    weights = case.f(integrator.map(random)) * integrator.map.jac(random)
    return Answer(result.mean, result.sdev, seconds, {"weight_spread": _spread(weights)})


def madnis(case: Case, calls: int, seed: int, training_share: float = 0.5) -> Answer:
    """Its default flow and optimiser."""
    import torch
    from madnis.integrator import Integrator

    torch.manual_seed(seed)
    (low, high), start = np.transpose(case.bounds), time.perf_counter()

    def f(unit: torch.Tensor) -> torch.Tensor:
        values = case.f(low + unit.numpy().astype(float) * (high - low)) * np.prod(high - low)
        return torch.as_tensor(values, dtype=unit.dtype)

    batch_size = int(np.clip(calls // 500, 64, 1024))
    integrator = Integrator(f, dims=len(low), batch_size=batch_size)
    steps = int(training_share * calls) // batch_size
    integrator.train(steps)
    weights = integrator.sample(calls - steps * batch_size).weights.numpy().astype(float)
    details = {"weight_spread": _spread(weights), "weights": weights}
    error = weights.std() / len(weights) ** 0.5
    return Answer(weights.mean(), error, time.perf_counter() - start, details)


def _spread(weights: np.ndarray) -> float:
    return float(weights.std() / (abs(weights.mean()) or 1))


def typical(answers: Sequence[Answer], name: str) -> float:
    """The median of an attribute or a detail."""
    return float(np.median([{**each.details, **vars(each)}[name] for each in answers]))


def pulls(answers: Sequence[Answer], exact: float) -> np.ndarray:
    return np.array([(each.value - exact) / (each.error or 1e-300) for each in answers])
