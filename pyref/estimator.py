"""The reference estimator. It has the calls of the C, and gives the same bits."""

from typing import Any

import numpy as np

from glucofir.pyref.api import calls
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.interface import check_profile

__all__ = ["Reference", "check_profile"]


class Reference(Engine):
    @np.errstate(all="ignore")  # a damaged state is reported by a status
    def call(self, name: str, *arguments: Any) -> int:
        if name in self.plan.api.further:
            return calls.read_further(self.plan, self.state, name, *arguments)
        return int(getattr(calls, name)(self.plan, self.state, *arguments))
