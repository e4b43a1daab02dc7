"""The records in which compiled code holds a clustering history.

A point of n legs has n - 2 vertices, in the order of their merging. Lines 0 to n - 1 are its
legs, and vertex k makes line n + k. The last vertex makes none: it joins the two incoming lines
to the one outgoing line that is left, which is its `first`.
"""

from typing import NamedTuple

import numpy as np

NONE = -1  # for a leg, a line, a vertex or a beam
SINGLET = 1  # a line's colour

VERTEX = np.dtype(
    [
        ("scale2", np.float64),  # the distance at which its lines merged, in GeV^2
        ("z", np.float64),  # s-hat after a merge with a beam, over s-hat before it
        ("transverse2", np.float64),  # of two outgoing lines: the product of their m_T
        ("mask", np.int32),  # the legs of the line that it makes
        ("first", np.int8),  # the lines that it merges; an incoming one is first
        ("second", np.int8),
        ("beam", np.int8),  # NONE where both lines go out
        ("makes_jet", np.bool_),
    ],
    align=True,
)

LINE = np.dtype(
    [
        ("pdg", np.int32),
        ("colour", np.int8),  # without its sign
        ("flavour_of", np.int8),  # for a quark, 1 + the leg of its flavour; negative if conjugate
        ("lead", np.int8),  # the outgoing leg that carries it on
        ("partner", np.int8),  # a second one, as when a gluon splits into quarks
        ("pure", np.bool_),  # it is a jet, and split into nothing but jets
        ("stage", np.int8),  # of a leg: 0 if it is no matching jet
    ],
    align=True,
)

# The lines that lead from a beam to the last vertex.
SPINE = np.dtype(
    [
        ("first", np.int8),  # the vertex nearest to the beam
        ("last", np.int8),  # the vertex that ends its light partons; NONE without colour
        ("central", np.int8),  # the vertex that ends its colour; NONE without colour
        ("line", np.int8),  # the innermost line
    ]
)


class Rules(NamedTuple):
    """The settings that decide a history.

    Attributes:
        hadronic: whether either beam has a PDF.
        heaviest_jet: `maxjetflavor`.
        radius: `d`, which divides the distance between outgoing lines.
        window: `bwcutoff`.
        own_channel: `chcluster`.
    """

    hadronic: bool
    heaviest_jet: int
    radius: float
    window: float
    own_channel: bool
