"""The sum over colours, as a quadratic form in the amplitudes of the flows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.matrix_elements.engine.colour import (
    ANTITRIPLET,
    NONE,
    OCTET,
    TRIPLET,
    linked,
    partners,
)
from lestrat_hep.matrix_elements.engine.currents import Share

_ROUNDING = 1e-12
_PAIR_COST = 3  # of a sum and a difference, in entries of the matrix
_FEW = 6  # amplitudes, among which no symmetry is worth seeking


def colour_matrix(flows: Sequence[int], colours: Sequence[int]) -> Floats:
    """The products of the flows' colour tensors, summed over all colours.

    With gluons of U(3), that is 3 for each closed line. One side is projected to SU(3) first.
    """
    starts = [leg for leg, own in enumerate(colours) if own in (TRIPLET, OCTET)]
    ends = [leg for leg, own in enumerate(colours) if own in (ANTITRIPLET, OCTET)]
    octets = [leg for leg, own in enumerate(colours) if own == OCTET]
    if not starts:
        return np.ones((1, 1))
    own = np.array([partners(links, len(colours)) for links in flows])
    # Three times the projector is 3 - (the gluon taken out of its line), in whole numbers.
    terms = own
    weights = np.ones(len(own))
    columns = np.arange(len(own))
    for gluon in octets:
        without = np.where(terms == gluon, terms[:, [gluon]], terms)
        without[:, gluon] = gluon
        terms = np.vstack([terms, without])
        weights = np.concatenate(
            [3 * weights, -weights * (1 + 2 * (terms[: len(weights), gluon] == gluon))]
        )
        columns = np.tile(columns, 2)
    codes = (terms + 1) @ (len(colours) + 1) ** np.arange(len(colours))
    _, examples, rows = np.unique(codes, return_index=True, return_inverse=True)
    projector = np.zeros((len(examples), len(own)))
    np.add.at(projector, (rows, columns), weights)
    left, right = (np.searchsorted(ends, x[:, starts]) for x in (own, terms[examples]))
    return 3.0 ** _cycles(left, right) @ projector / 6.0 ** len(octets)


def _cycles(left: Integers, right: Integers) -> Integers:
    """Of each permutation in `right`, followed by the inverse of each in `left`."""
    size = left.shape[1]
    codes = np.argsort(left, axis=1) @ (size ** np.argsort(right, axis=1)).T
    distinct, which = np.unique(codes, return_inverse=True)
    images = distinct[:, None] // size ** np.arange(size) % size
    reached = least = images
    for _ in range(size):
        reached = np.take_along_axis(images, reached, axis=1)
        least = np.minimum(least, reached)
    return np.asarray((least == np.arange(size)).sum(axis=1)[which].reshape(codes.shape))


@dataclass(frozen=True)
class QuadraticForm:
    """The `pairs` of amplitudes are replaced in turn by their sum and their difference. Then the
    result is Re(conj(A) . matrix . A), in which the matrix is triangular."""

    pairs: list[tuple[int, int]]
    matrix: Floats


def quadratic_form(
    shares: Sequence[Share], products: frozenset[tuple[int, int]], colours: Sequence[int]
) -> QuadraticForm:
    """The colour sum is the same when like legs are exchanged. Amplitudes that are even and odd
    under such an exchange do not interfere, so each one that is used halves the matrix."""
    flows = sorted({share.links for share in shares})
    position = {links: k for k, links in enumerate(flows)}
    of_flow = [position[share.links] for share in shares]
    indices = np.array([share.amplitude for share in shares])
    ratios = np.array([share.ratio for share in shares])
    orders = [share.orders for share in shares]
    counted = np.zeros((max(orders + [k for pair in products for k in pair]) + 1,) * 2)
    counted[tuple(zip(*products, strict=True))] = 1
    terms = colour_matrix(flows, colours)[np.ix_(of_flow, of_flow)] * np.outer(ratios, ratios)
    terms *= counted[np.ix_(orders, orders)]
    count = indices.max() + 1
    cells = (indices[:, None] * count + indices).ravel()
    matrix: Floats = np.bincount(cells, terms.ravel()).reshape(count, count).astype(float)
    # What each entry would be with no cancellation, against which rounding is told from a value.
    sizes: Floats = np.bincount(cells, abs(terms).ravel()).reshape(count, count).astype(float)
    matrix[abs(matrix) < _ROUNDING * sizes] = 0
    pairs: list[tuple[int, int]] = []
    symmetries = list(_symmetries(shares, colours)) if count > _FEW else []
    while symmetries:
        first, second = _exchanged(symmetries.pop(0))
        wider = _turned(sizes, first, second, 0.5, 0.5, sign=1)
        turned = _turned(matrix, first, second, 0.5, 0.5)
        turned[abs(turned) < _ROUNDING * wider] = 0
        if np.count_nonzero(turned) + 2 * _PAIR_COST * len(first) < np.count_nonzero(matrix):
            matrix = turned
            sizes = wider
            pairs += zip(first.tolist(), second.tolist(), strict=True)
            symmetries = [_turned(other, first, second, 1.0, 0.5) for other in symmetries]
    return QuadraticForm(pairs=pairs, matrix=np.tril(matrix) + np.tril(matrix, -1))


def _turned(
    matrix: Floats, first: Integers, second: Integers, rows: float, columns: float, sign: int = -1
) -> Floats:
    """With sums and differences of pairs of rows, times `rows`, and likewise of columns."""
    for factor in (rows, columns):
        a = matrix[first]
        b = matrix[second]
        matrix = matrix.copy()
        matrix[first] = factor * (a + b)
        matrix[second] = factor * (a + sign * b)
        matrix = matrix.T
    return matrix


def _exchanged(symmetry: Floats) -> tuple[Integers, Integers]:
    """The pairs of amplitudes that a matrix exchanges with each other alone."""
    entries = abs(symmetry) > _ROUNDING
    partner = entries.argmax(axis=1)
    own = np.arange(len(entries))
    alone = entries.sum(axis=1) == 1
    first = np.flatnonzero(alone & alone[partner] & (partner[partner] == own) & (own < partner))
    return first, partner[first]


def _symmetries(shares: Sequence[Share], colours: Sequence[int]) -> Iterator[Floats]:
    """What exchanges of like legs, and charge conjugation, do to the amplitudes."""
    alike = defaultdict(list)
    for leg, own in enumerate(colours):
        alike[own].append(leg)
    exchanges = [
        ([pair], False)
        for own in (OCTET, TRIPLET, ANTITRIPLET)
        for pair in zip(alike[own][::2], alike[own][1::2], strict=False)
    ]
    exchanges.append((list(zip(alike[TRIPLET], alike[ANTITRIPLET], strict=True)), True))
    by_flow = {(share.links, share.orders): share for share in shares}
    examples = {share.amplitude: share for share in reversed(shares)}
    for pairs, reverse in exchanges:
        image = dict(enumerate(range(len(colours)))) | dict(pairs) | {b: a for a, b in pairs}
        symmetry = np.zeros((len(examples),) * 2)
        for index, share in examples.items():
            lines = enumerate(partners(share.links, len(colours)))
            moved = [(image[a], image[b]) for a, b in lines if b != NONE]
            links = linked([(b, a) for a, b in moved] if reverse else moved)
            if other := by_flow.get((links, share.orders)):
                symmetry[index, other.amplitude] = other.ratio
        yield symmetry
