"""What MadEvent does to a propagator, and its standalone code does not."""

import math
from dataclasses import dataclass

# A raised width is compensated within this many of them, which hold 99.97% of the peak.
_COMPENSATED_WIDTHS = 1000.0
WIDEST_VETOED = 0.1  # width over mass, from which MadEvent takes no line to be on its shell


@dataclass(frozen=True)
class Pole:
    """A propagator 1 / (p^2 - mass^2 + i mass width), times `factor` where
    low < p^2 < high. The default window is empty."""

    width: float
    low: float = 0.0
    high: float = 0.0
    factor: float = 1.0


@dataclass(frozen=True)
class Conventions:
    """The defaults are those of standalone code. A run passes MadEvent's, from its settings.

    Attributes:
        zerowidth_tchannel: whether a t-channel propagator loses its width.
        small_width_treatment: the least ratio of a width to its mass.
        bwcutoff: the half-width, in widths, of the window that the `$` veto removes.
    """

    zerowidth_tchannel: bool = False
    small_width_treatment: float = 0.0
    bwcutoff: float = 15.0

    def pole(self, mass: float, width: float, s_channel: bool) -> Pole:
        """Double precision cannot resolve a very narrow peak. It is widened, and raised in the
        amplitude so that it keeps its area; its tails and all other diagrams stay as they are."""
        if not s_channel:
            return Pole(width=0.0 if self.zerowidth_tchannel else width)
        least = self.small_width_treatment * abs(mass)
        if not 0 < abs(width) < least:
            return Pole(width=width)
        reach = _COMPENSATED_WIDTHS * least
        return Pole(
            width=math.copysign(least, width),
            low=max(abs(mass) - reach, 0.0) ** 2,
            high=(abs(mass) + reach) ** 2,
            factor=math.sqrt(least / abs(width)),
        )
