"""The settings of `integrate`'s methods."""

from lestrat_hep.integration.methods import (
    GenerativeBDT,
    GenerativeDNN,
    LeStrat,
    NeurAM,
    Regression,
    Training,
)

__all__ = ["GenerativeBDT", "GenerativeDNN", "LeStrat", "NeurAM", "Regression", "Training"]
