"""A density that sums every way of branching two hadrons' collision into its outgoing legs.

As in Gleisberg and Hoeche (arXiv:0808.3674), the sum over channels is a recursion on sets of legs,
so it costs what their graph does and not what their number does. Systems are produced by transverse
momentum and rapidity (as in arXiv:2302.10449), and decay by their light-cone fractions.
"""

from lestrat_hep.phasespace.recursive.graph import Graph, System
from lestrat_hep.phasespace.recursive.mixture import Counts, RecursiveMixture

__all__ = ["Counts", "Graph", "RecursiveMixture", "System"]
