"""MadGraph's kT clustering along diagrams: its default scale, and MLM matching.

A point is given a diagram (`channel`), its lines are merged as the diagrams allow (`merging`,
`history`), its partons are followed through the merges (`jets`), and the scales are read off
(`central`, `reweighting`). docs/matching.md has the rules.
"""

from lestrat_hep.collider.clustering.central import LEAST_FACTORISATION
from lestrat_hep.collider.clustering.clustering import Clustered, Clustering
from lestrat_hep.collider.clustering.tables import can_cluster

__all__ = ["LEAST_FACTORISATION", "Clustered", "Clustering", "can_cluster"]
