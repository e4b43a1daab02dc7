"""A sum of trees with non-negative leaves: a density whose boxes can be drawn from directly.

No library grows such trees: a split is judged by the exact volumes of the two boxes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lestrat_hep._numeric import Floats, Integers, compiled, compiled_helper
from lestrat_hep._threads import ordered_map

_LEAF_POINTS, _CANDIDATES, _TREE_POINTS = 6, 2, 30_000
_UNIFORM_SHARE = 0.002


@compiled_helper
def _likelihood(count: int, length: float) -> float:
    return count * math.log(count / length) if count else 0.0


@compiled
def _grow(points: Floats, random: Floats) -> tuple[Integers, Floats, Floats, Floats]:
    """A density tree on unweighted points, which are reordered.

    Returns each node's (axis or -1, first child), its threshold, its box and its share of points.
    """
    count, dimensions = points.shape
    room = 2 * count
    links, thresholds, shares = np.full((room, 2), -1, np.int32), np.zeros(room), np.zeros(room)
    boxes, ranges = np.empty((room, 2, dimensions)), np.empty((room, 2), np.int64)
    boxes[0, 0], boxes[0, 1], ranges[0, 0], ranges[0, 1], nodes, node, used = (
        0.0,
        1.0,
        0,
        count,
        1,
        0,
        0,
    )
    while node < nodes:
        start, end = ranges[node, 0], ranges[node, 1]
        size, best, best_axis, best_at = end - start, -1.0, -1, 0.0
        for axis in range(dimensions if size >= _LEAF_POINTS and nodes + 2 <= room else 0):
            low, high = boxes[node, 0, axis], boxes[node, 1, axis]
            for _ in range(_CANDIDATES):
                # Halfway between a point and a uniform position: near the points, yet able to cut off a void.
                used = (used + 2) % (len(random) - 1)
                at = 0.5 * (
                    points[start + int(random[used] * size), axis]
                    + low
                    + random[used + 1] * (high - low)
                )
                if low < at < high:
                    below = 0
                    for i in range(start, end):
                        below += points[i, axis] < at
                    gain = (
                        _likelihood(below, at - low)
                        + _likelihood(size - below, high - at)
                        - _likelihood(size, high - low)
                    )
                    if gain > best:
                        best, best_axis, best_at = gain, axis, at
        if best_axis < 0:
            shares[node] = size / count
        else:
            middle = start
            for i in range(start, end):
                if points[i, best_axis] < best_at:
                    for axis in range(dimensions):
                        points[i, axis], points[middle, axis] = (
                            points[middle, axis],
                            points[i, axis],
                        )
                    middle += 1
            links[node, 0], links[node, 1], thresholds[node] = best_axis, nodes, best_at
            for side in range(2):
                for axis in range(dimensions):
                    boxes[nodes, 0, axis], boxes[nodes, 1, axis] = (
                        boxes[node, 0, axis],
                        boxes[node, 1, axis],
                    )
                boxes[nodes, 1 - side, best_axis] = best_at
                ranges[nodes, 0], ranges[nodes, 1] = (middle, end) if side else (start, middle)
                nodes += 1
        node += 1
    return links[:nodes].copy(), thresholds[:nodes].copy(), boxes[:nodes], shares[:nodes].copy()


@compiled
def _density(links: Integers, thresholds: Floats, heights: Floats, points: Floats) -> Floats:
    result = np.empty(len(points))
    for n in range(len(points)):
        node = 0
        while links[node, 0] >= 0:
            node = links[node, 1] + (points[n, links[node, 0]] >= thresholds[node])
        result[n] = heights[node]
    return result


@compiled
def _draw(
    links: Integers, thresholds: Floats, shares: Floats, picks: Floats, points: Floats
) -> None:
    """Move uniform `points` into leaves that are picked by their shares."""
    below = shares.copy()
    for node in range(len(links) - 1, -1, -1):
        if links[node, 0] >= 0:
            below[node] = below[links[node, 1]] + below[links[node, 1] + 1]
    box = np.empty((2, points.shape[1]))
    for n in range(len(points)):
        node, rest = 0, picks[n] * below[0]
        box[0], box[1] = 0.0, 1.0
        while links[node, 0] >= 0:
            side = int(rest >= below[links[node, 1]] and below[links[node, 1] + 1] > 0)
            rest -= side * below[links[node, 1]]
            box[1 - side, links[node, 0]] = thresholds[node]
            node = links[node, 1] + side
        for axis in range(points.shape[1]):
            points[n, axis] = box[0, axis] + points[n, axis] * (box[1, axis] - box[0, axis])


@dataclass(frozen=True, eq=False)
class _Tree:
    links: Integers
    thresholds: Floats
    shares: Floats
    heights: Floats

    @classmethod
    def grown(cls, points: Floats, rng: np.random.Generator) -> _Tree:
        links, thresholds, boxes, shares = _grow(points, rng.random(100_003))
        return cls(links, thresholds, shares, shares / np.prod(boxes[:, 1] - boxes[:, 0], axis=1))

    def __call__(self, points: Floats) -> Floats:
        return _density(self.links, self.thresholds, self.heights, points)


@dataclass(frozen=True, eq=False)
class BoostedTrees:
    """The mean of trees that each integrate to one, over a small uniform floor."""

    trees: tuple[_Tree, ...]
    dimensions: int
    jobs: int

    @classmethod
    def fit(
        cls,
        points: Floats,
        weights: Floats,
        jacobians: Floats,
        count: int,
        rng: np.random.Generator,
        jobs: int,
    ) -> BoostedTrees:
        """Each tree describes what the sum so far lacks of the target, given as weighted proposals.

        A tree cannot take back what an earlier one gave too much, so each adds only 1 / count.
        """
        target, so_far, trees = weights / weights.mean(), np.zeros(len(points)), list[_Tree]()
        size = min(_TREE_POINTS, len(points) // 4)
        while len(trees) < count:
            lacking = np.cumsum(np.maximum((len(trees) + 8) * target - so_far, 0))

            def grow(rng: np.random.Generator, lacking: Floats = lacking) -> tuple[_Tree, Floats]:
                rows = np.searchsorted(
                    lacking, (np.arange(size) + rng.random(size)) * (lacking[-1] / size)
                )
                tree = _Tree.grown(points[np.minimum(rows, len(points) - 1)], rng)
                return tree, tree(points) * jacobians

            for tree, added in ordered_map(grow, rng.spawn(2), jobs):
                trees.append(tree)
                so_far += added
        return cls(tuple(trees), points.shape[1], jobs)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points and their Jacobians."""
        points, share = rng.random((count, self.dimensions)), (1 - _UNIFORM_SHARE) / len(self.trees)
        ends = np.cumsum(rng.multinomial(count, [_UNIFORM_SHARE, *[share] * len(self.trees)]))
        for tree, start, end in zip(self.trees, ends, ends[1:], strict=False):
            _draw(
                tree.links, tree.thresholds, tree.shares, rng.random(end - start), points[start:end]
            )
        points = points[spatial_order(points)]
        density = _UNIFORM_SHARE + share * sum(
            ordered_map(lambda tree: tree(points), self.trees, self.jobs), np.zeros(count)
        )
        order = rng.permutation(count)
        return points[order], 1 / density[order]


def spatial_order(points: Floats) -> Integers:
    """Neighbours in this order take the same branches, which a processor predicts."""
    ranks = np.argsort(np.argsort(points[:, :16], axis=0), axis=0) * 16 // max(len(points), 1)
    return np.lexsort([(column >> bit) & 1 for bit in range(4) for column in ranks.T])
