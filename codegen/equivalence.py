"""The compiled C against the reference: the state and forecast at each sample, and the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from glucofir.base.progress import progress
from glucofir.codegen.build import Build
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.api.crossing import Crossing, Side
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Dose, Profile, Status
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

READ_OUTS_EVERY = 47  # samples, counted back from the last
PLAIN_STEP_EVERY = 8  # the other samples are taken by the call that forecasts too
PLANNED = (Dose(0, insulin_u=2.5), Dose(45, carbs_g=30.0))
WITHHELD = (Dose(0, insulin_u=-0.25), Dose(20, insulin_u=-0.5))
CROSSINGS = {
    "risk of a low": (Crossing(Side.BELOW, 100, 3.9), PLANNED),
    "risk of a low at night": (Crossing(Side.BELOW, 420, 3.0), WITHHELD),
    "risk of a high": (Crossing(Side.ABOVE, 20, 13.9), ()),
}


@dataclass(frozen=True)
class Mismatch:
    sample: int
    field: str
    index: tuple[int, ...]
    reference: str  # bit patterns, in hexadecimal
    actual: str

    def __str__(self) -> str:
        place = self.field + "".join(f"[{i}]" for i in self.index)
        return f"sample {self.sample}, {place}: reference {self.reference}, C {self.actual}"


@dataclass(frozen=True)
class Verification:
    samples: int
    mismatches: int  # samples after which a status, the state or a read-out differed
    first_mismatch: Mismatch | None
    selftest_passed: bool

    @property
    def passed(self) -> bool:
        return not self.mismatches and self.selftest_passed


def verify(
    build: Build,
    profile: Profile,
    samples: Array,
    cc: str | None = None,
    cflags: str | Sequence[str] | None = None,
) -> Verification:
    compiled, reference = Compiled(build, profile, cc, cflags), Reference(build.plan, profile)
    count, first = 0, None
    for index in progress(range(len(samples)), "samples"):
        forecasts = index % PLAIN_STEP_EVERY != 0
        mismatch = compare_step(reference, compiled, index, samples[index], forecasts)
        if mismatch is None and (len(samples) - 1 - index) % READ_OUTS_EVERY == 0:
            mismatch = compare_read_outs(reference, compiled, index)
        count, first = count + (mismatch is not None), first or mismatch
    return Verification(len(samples), count, first, compiled.selftest() == Status.OK)


def compare_step(
    reference: Engine, compiled: Engine, index: int, sample: Any, forecasts: bool = False
) -> Mismatch | None:
    outlooks: tuple[Any, ...] = (None,)
    if not forecasts:
        statuses = reference.step(sample), compiled.step(sample)
    else:
        statuses, outlooks = zip(
            *(e.step_and_forecast(sample) for e in (reference, compiled)), strict=True
        )
    expected, actual = reference.state_bytes(), compiled.state_bytes()
    if expected != actual:
        return first_difference(reference.plan, index, expected, actual)
    mismatch = _compare(index, "status", *(np.uint32(status) for status in statuses))
    if mismatch or outlooks[0] is None:
        return mismatch
    return _compare(index, "step_and_forecast", *outlooks)


def compare_read_outs(reference: Engine, compiled: Engine, index: int) -> Mismatch | None:
    for (name, expected), actual in zip(
        _read_outs(reference).items(), _read_outs(compiled).values(), strict=False
    ):
        if mismatch := _compare(index, name, expected, actual):
            return mismatch
    return None


def first_difference(plan: Plan, index: int, expected: bytes, actual: bytes) -> Mismatch:
    """Of two states that differ."""
    states = (np.frombuffer(state, plan.state_dtype)[0] for state in (expected, actual))
    mismatch = _compare(index, "state", *states)
    assert mismatch is not None
    return mismatch


def _read_outs(estimator: Engine) -> dict[str, Any]:
    """In the C's own structs. Each status comes before its result, which depends on it."""
    api = estimator.plan.api
    calls: dict[str, tuple[Status, Any]] = {name: estimator.native(name) for name in api.read_outs}
    calls["forecast with doses"] = estimator.native("forecast", PLANNED)
    if api.least_planned_u < 0:
        calls["forecast with less insulin"] = estimator.native("forecast", WITHHELD)
    for name, asked in CROSSINGS.items() if api.risks else ():
        status, probability = estimator.risk(*asked)
        calls[name] = status, np.float64(probability or 0)
    values: dict[str, Any] = {"next_number": np.uint32(estimator.next_number)}
    for name, (status, result) in calls.items():
        values |= {f"{name} status": np.uint32(status), name: result}
    blob = estimator.save()
    return values | {"saved bytes": np.uint32(len(blob)), "save": np.frombuffer(blob, np.uint8)}


def _compare(index: int, name: str, expected: Any, actual: Any) -> Mismatch | None:
    if expected.tobytes() == actual.tobytes():
        return None
    if expected.dtype.names:
        parts = (
            _compare(index, f"{name}.{part}", expected[part], actual[part])
            for part in expected.dtype.names
        )
        return next(filter(None, parts), None)  # padding is no difference
    size = expected.dtype.itemsize
    bits = [np.asarray(each).view(f"u{size}") for each in (expected, actual)]
    at = tuple(np.argwhere(bits[0] != bits[1])[0].tolist())
    reference, other = (f"0x{int(each[at]):0{2 * size}x}" for each in bits)
    return Mismatch(index, name, at, reference, other)
