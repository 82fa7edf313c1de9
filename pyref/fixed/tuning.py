"""The floating-point estimator's constants, and what integers add to them."""

from dataclasses import dataclass

from glucofir.pyref.floating.tuning import FloatingTuning


@dataclass(frozen=True)
class FixedTuning(FloatingTuning):
    # Of the pause after a dose that the cascade cannot hold. By then it would have left.
    overdose_minutes: int = 2160
    # No one reading shrinks a variance by more, or rounding could make it negative.
    most_shrinking: float = 256.0
