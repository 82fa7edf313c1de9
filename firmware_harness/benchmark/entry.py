"""What the benchmark asks of each contender."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from glucofir.firmware_harness.benchmark.libraries import Library
from glucofir.firmware_harness.running.firmware import Firmware, Sources
from glucofir.firmware_harness.running.probes import Probe
from glucofir.pyref.kernels import Array

SMALLEST_RESULT = 1e-3  # differences are relative to no less


class Work(NamedTuple):
    probes: list[Probe]  # the calls to time
    difference: float  # of the results from the expected ones, relative


@dataclass(frozen=True)
class Entry:
    job: str
    method: str
    title: str
    sources: Sources
    library: Library | None
    in_floats: bool
    linked: Sequence[str]  # the calls whose flash and stack count
    work: Callable[[Firmware], Work]
    tolerance: float  # of the difference


def relative_difference(actual: Array, expected: Array) -> float:
    size = max(float(np.linalg.norm(expected)), SMALLEST_RESULT)
    return float(np.linalg.norm(actual - expected)) / size
