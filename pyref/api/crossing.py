"""What `risk` is asked about. The C header has the same names and numbers."""

import enum
from typing import NamedTuple


class Side(enum.IntEnum):
    """These values never change."""

    BELOW = 0
    ABOVE = 1


class Crossing(NamedTuple):
    """A reading on this side of the threshold, at any time within `minutes` from now."""

    side: int
    minutes: int
    threshold_mmol: float


# Inclusive. They take in 54 to 100 mg/dL and 180 to 300, however those are converted.
THRESHOLDS_MMOL = {Side.BELOW: (2.9, 5.6), Side.ABOVE: (9.9, 16.7)}
WINDOW_MINUTES = (20, 420)
