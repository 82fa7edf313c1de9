"""The constants of the published method, beyond those of the shared stages."""

from dataclasses import dataclass

from glucofir.pyref.common.tuning import CommonTuning


@dataclass(frozen=True)
class PaperTuning(CommonTuning):
    sign_minutes: int = 240
    band_variances: tuple[float, float] = (1e-6, 1e4)  # the least and the greatest
