"""Lorentz structures with explicit gamma matrices, in the chiral basis and ALOHA's conventions.

The same contraction serves plain numbers and a kernel's symbols. All Lorentz indices are upper.

Every fermion is carried as a column spinor: u if it comes in, v if it goes out. Where a structure
wants a barred spinor it gets that one transposed, times C. So no line needs a direction, and
Majorana fermions and clashing arrows need no rules of their own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from lestrat_hep._support.numeric import Array
from lestrat_hep.matrix_elements.engine.errors import NotBuiltInError
from lestrat_hep.matrix_elements.engine.expressions import Factor, Index, Product, expand

SCALAR = 1
FERMION = 2
VECTOR = 3
TENSOR = 5
COMPONENTS = {SCALAR: 1, FERMION: 4, VECTOR: 4, TENSOR: 16}
METRIC = (1, -1, -1, -1)

Wave = Mapping[int, Any]  # the components that do not vanish
# A sum of UFO structures, each with a coefficient.
Structure = tuple[tuple[str, float], ...]

_PAULI = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
GAMMA = np.array(
    [np.block([[0 * s, s], [sign * s, 0 * s]]) for s, sign in zip(_PAULI, METRIC, strict=True)]
)
CONJUGATION = 1j * GAMMA[0] @ GAMMA[2]
_TWO_GAMMAS = np.einsum("mab,nbc->mnac", GAMMA, GAMMA)


def parity(order: Sequence[int]) -> int:
    return -1 if sum(a > b for a, b in combinations(order, 2)) % 2 else 1


def _epsilon() -> Array:
    tensor = np.zeros((4,) * 4)
    for order in permutations(range(4)):
        tensor[order] = -parity(order)
    return tensor


# The kinds of index are Lorentz, spinor, and the number of a leg.
_CONSTANTS: dict[str, tuple[str, Array]] = {
    "Metric": ("ll", np.diag(METRIC)),
    "Epsilon": ("llll", _epsilon()),
    "Gamma": ("lss", GAMMA),
    "Sigma": ("llss", 0.25j * (_TWO_GAMMAS - _TWO_GAMMAS.transpose(1, 0, 2, 3))),
    "Gamma5": ("ss", np.diag([-1, -1, 1, 1])),
    "ProjM": ("ss", np.diag([1, 1, 0, 0])),
    "ProjP": ("ss", np.diag([0, 0, 1, 1])),
    "Identity": ("ss", np.eye(4)),
    "C": ("ss", CONJUGATION),
}
_KINDS = {name: kinds for name, (kinds, _) in _CONSTANTS.items()} | {"P": "ln", "PSlash": "ssn"}


class _Tensor(NamedTuple):
    indices: tuple[Index, ...]
    entries: Mapping[tuple[int, ...], Any]
    constant: bool = False
    spinor: bool = False


@cache
def _entries(name: str) -> dict[tuple[int, ...], complex]:
    return {key: complex(x) for key, x in np.ndenumerate(_CONSTANTS[name][1]) if x}


def _indices(slot: int, spin: int) -> tuple[Index, ...]:
    leg = slot + 1
    return {
        SCALAR: (),
        FERMION: (("s", leg),),
        VECTOR: (("l", leg),),
        TENSOR: (("l", 1000 + leg), ("l", 2000 + leg)),
    }[spin]


def fermion_order(spins: Sequence[int]) -> list[int]:
    """The slots in the order of a vertex's anticommuting fields: barred, unbarred, and so on."""
    slots = [slot for slot, spin in enumerate(spins) if spin == FERMION]
    return [slots[position ^ 1] for position in range(len(slots))]


@cache
def products(text: str, spins: tuple[int, ...]) -> dict[Product, complex]:
    """A structure's products, with the sign that brings each one's lines into `fermion_order`."""
    wanted = sorted(index for slot, spin in enumerate(spins) for index in _indices(slot, spin))
    result = {}
    for product, coefficient in expand(text, _KINDS, "Lorentz structure").items():
        indices = [index for factor in product for index in factor.indices if index[0] != "n"]
        if sorted(index for index in indices if indices.count(index) != 2) != wanted:
            raise NotBuiltInError(f'the Lorentz structure "{text[:60]}", whose indices do not pair')
        result[product] = coefficient * _line_sign(product, fermion_order(spins))
    return result


def _line_sign(product: Product, order: list[int]) -> int:
    if len(order) <= 2:
        return 1
    pairs = [{i for i in factor.indices if i[0] == "s"} for factor in product]
    partners = []
    for barred in order[::2]:
        line = {("s", barred + 1)}
        for _ in pairs:
            line = line.union(*(pair for pair in pairs if pair & line))
        partners += [slot for slot in order[1::2] if ("s", slot + 1) in line]
    if len(partners) != len(order) // 2:
        raise NotBuiltInError("a four-fermion vertex with a line that joins two barred spinors")
    return parity(partners)


def has_momenta(structure: Structure, spins: tuple[int, ...]) -> bool:
    names = {f.name for text, _ in structure for product in products(text, spins) for f in product}
    return bool(names & {"P", "PSlash"})


def contract(
    structure: Structure,
    spins: tuple[int, ...],
    waves: Sequence[Wave | None],
    momenta: Sequence[Wave],
) -> dict[int, Any]:
    """The structure with a wavefunction in each slot but one, which is None.

    `momenta` leave the vertex through each slot. The result gives the amplitude when it is
    contracted with the open slot's wavefunction: by the metric, or for a spinor by a plain sum.
    """
    slot = next(slot for slot, wave in enumerate(waves) if wave is None)
    free = _indices(slot, spins[slot])
    barred = fermion_order(spins)[::2]
    fields = [
        _field(_barred(wave) if k in barred else wave, k, spins[k])
        for k, wave in enumerate(waves)
        if wave is not None
    ]
    # Products that differ only in their scalar factors are multiplied out together.
    scalars: dict[tuple[Any, ...], Any] = defaultdict(complex)
    carriers: dict[tuple[Any, ...], _Tensor] = {}
    for text, weight in structure:
        for product, coefficient in products(text, spins).items():
            tensors = [t for factor in product for t in _tensors(factor, momenta)] + fields
            pieces = _contract_connected(tensors)
            scalar = weight * coefficient
            for piece in pieces:
                if not piece.indices:
                    scalar = scalar * piece.entries.get((), 0)
            carrier = _Tensor((), {(): 1})
            for piece in pieces:
                if piece.indices:
                    carrier = _contract_pair(carrier, piece)
            key = carrier.indices, tuple((k, repr(x)) for k, x in carrier.entries.items())
            carriers[key] = carrier
            scalars[key] = scalars[key] + scalar
    result: dict[int, Any] = defaultdict(complex)
    for key, carrier in carriers.items():
        for position, value in carrier.entries.items():
            digits = [position[carrier.indices.index(index)] for index in free]
            component = sum(digit * 4**place for place, digit in enumerate(reversed(digits)))
            result[component] = result[component] + scalars[key] * value
    return apply(CONJUGATION, result) if slot in barred else dict(result)


def apply(matrix: Array, wave: Wave) -> dict[int, Any]:
    result: dict[int, Any] = defaultdict(complex)
    for column, value in wave.items():
        for row in np.flatnonzero(matrix[:, column]).tolist():
            result[row] = result[row] + value * complex(matrix[row, column])
    return dict(result)


def _barred(wave: Wave) -> Wave:
    return apply(CONJUGATION.T, wave)


def _field(wave: Wave, slot: int, spin: int) -> _Tensor:
    indices = _indices(slot, spin)
    entries = {divmod(k, 4)[2 - len(indices) :]: value for k, value in wave.items()}
    return _Tensor(indices, entries, spinor=spin == FERMION)


def _tensors(factor: Factor, momenta: Sequence[Wave]) -> list[_Tensor]:
    if factor.name in _CONSTANTS:
        return [_traced(_Tensor(factor.indices, _entries(factor.name), constant=True))]
    *indices, (_, leg) = factor.indices
    momentum = _Tensor((("l", 0),), {(mu,): value for mu, value in momenta[leg - 1].items()})
    if factor.name == "P":
        return [momentum._replace(indices=tuple(indices))]
    return [_contract_pair(_Tensor((("l", 0), *indices), _entries("Gamma")), momentum)]


def _traced(tensor: _Tensor) -> _Tensor:
    """With the sum over an index that it has twice."""
    for index in tensor.indices:
        if tensor.indices.count(index) == 2:
            indices = list(tensor.indices)
            indices[indices.index(index)] = other = index[0], 0
            unit = _entries("Metric" if index[0] == "l" else "Identity")
            renamed = tensor._replace(indices=tuple(indices))
            return _traced(_contract_pair(renamed, _Tensor((index, other), unit, constant=True)))
    return tensor


def _contract_connected(tensors: list[_Tensor]) -> list[_Tensor]:
    """Sum over every shared index, the cheapest first. Vectors are slashed before spinors enter."""

    def price(pair: tuple[int, int]) -> tuple[int, bool, int]:
        a, b = (tensors[k] for k in pair)
        rank = len(set(a.indices) ^ set(b.indices))
        work = 0 if a.constant or b.constant else 4 ** len({*a.indices, *b.indices})
        return work, a.spinor or b.spinor, rank

    while pairs := [
        (i, j)
        for i, j in combinations(range(len(tensors)), 2)
        if set(tensors[i].indices) & set(tensors[j].indices)
    ]:
        i, j = min(pairs, key=price)
        rest = [tensor for k, tensor in enumerate(tensors) if k not in (i, j)]
        tensors = [*rest, _contract_pair(tensors[i], tensors[j])]
    return tensors


def _contract_pair(a: _Tensor, b: _Tensor) -> _Tensor:
    shared = [index for index in a.indices if index in b.indices]
    own_a, own_b = ([k for k, i in enumerate(t.indices) if i not in shared] for t in (a, b))
    in_a, in_b = ([t.indices.index(index) for index in shared] for t in (a, b))
    lorentz = [k for k in in_a if a.indices[k][0] == "l"]
    matches = defaultdict(list)
    for key, value in b.entries.items():
        matches[tuple(key[k] for k in in_b)].append((tuple(key[k] for k in own_b), value))
    entries: dict[tuple[int, ...], Any] = defaultdict(complex)
    for key, value in a.entries.items():
        signed = -value if sum(key[k] > 0 for k in lorentz) % 2 else value
        start = tuple(key[k] for k in own_a)
        for end, other in matches[tuple(key[k] for k in in_a)]:
            entries[start + end] = entries[start + end] + signed * other
    return _Tensor(
        indices=(*(a.indices[k] for k in own_a), *(b.indices[k] for k in own_b)),
        entries={key: entries[key] for key in sorted(entries) if entries[key]},
        constant=a.constant and b.constant,
        spinor=a.spinor or b.spinor,
    )
