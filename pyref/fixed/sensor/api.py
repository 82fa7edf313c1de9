"""The interface of a build that knows only glucose."""

import numpy as np

from glucofir.pyref.api.structs import GLUCOSE_CALLS, Api
from glucofir.pyref.fixed.structs import FixedApi, encoded
from glucofir.pyref.interface import UNKNOWN_CARBS, UNKNOWN_INSULIN
from glucofir.pyref.kernels import Array


class SensorApi(FixedApi):
    """A standard sample still has doses, so that every tool can make one. They are dropped."""

    doses = False

    def __init__(self) -> None:
        warning = [("low_risk", np.float64), ("low_warning", "<u4")]
        super().__init__(Api(np.float64, (0, 0), more_outlook=warning, risks=True))
        self.calls = dict(GLUCOSE_CALLS)
        self.flags &= ~int(UNKNOWN_INSULIN | UNKNOWN_CARBS)
        self.sample = np.dtype(self.sample.descr[:4])
        self.ranges = {"glucose_umol": self.ranges["glucose_umol"]}

    def encode_sample(self, members: tuple[float, ...]) -> Array:
        return self.encode_samples(np.array([members], self.standard["sample"]))

    def encode_samples(self, samples: Array) -> Array:
        standard = self._floating.encode_samples(samples)
        readings = encoded(standard[list(standard.dtype.names or ())[:4]], self.sample)
        readings["flags"] &= ~np.uint16(UNKNOWN_INSULIN | UNKNOWN_CARBS)
        return readings
