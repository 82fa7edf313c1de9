"""Times that lie far from all the others, as after a slip in typing or a clock that was reset."""

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records import limits
from glucofir.records.options import Context
from glucofir.records.record import Series
from glucofir.records.series import DAY, distinct, iso

_YEAR = 365.25 * DAY


def check_span(times: Series, name: str, context: Context) -> None:
    """Refuse times that would make a giant grid, and point at the stray one."""
    times = times[~np.isnan(times)]
    if len(times) < 2 or np.ptp(times) <= limits.GAP_YEARS * _YEAR:
        return
    times = np.sort(times)
    gaps = np.diff(times)
    widest = int(np.argmax(gaps))
    if gaps[widest] > limits.GAP_YEARS * _YEAR:
        stray = times[widest] if widest < len(gaps) / 2 else times[widest + 1]
        raise InputError(
            f"{_place(stray, name, context)}: the time span jumps from {iso(times[widest])} to "
            f"{iso(times[widest + 1])}, past the limit of {limits.GAP_YEARS} years for a gap. "
            f"Correct or remove what is dated {iso(stray)[:10]}"
        )
    if times[-1] - times[0] > limits.SPAN_YEARS * _YEAR:
        raise InputError(
            f"{name}: the time span from {iso(times[0])} to {iso(times[-1])} "
            f"is past the limit of {limits.SPAN_YEARS} years"
        )


def check_ends(times: Series, name: str, context: Context, lifelong: bool = False) -> None:
    """Refuse a few rows that would move the start or the end of the record by many months.

    A `lifelong` diary may well open with a few old entries.
    """
    times = times[~np.isnan(times)]
    if len(times) < 3 or np.ptp(times) <= limits.STRAY_DAYS * DAY:
        return
    times = distinct(times)
    parts = np.split(times, np.flatnonzero(np.diff(times) > limits.STRAY_DAYS * DAY) + 1)
    if len(parts) < 2:
        return
    ends = [(parts[-1], parts[-2], -1, "after"), (parts[0], parts[1], 0, "before")]
    for stray, rest, outer, side in ends[: 1 if lifelong else 2]:
        if len(stray) <= limits.STRAY_ROWS and len(rest) >= 2 * len(stray):
            days = abs(stray[outer] - rest[outer]) / DAY
            raise InputError(
                f"{_place(stray[outer], name, context)}: {iso(stray[outer])} is {days:,.0f} days "
                f"{side} the rest of the record. Correct or remove what is dated "
                f"{iso(stray[outer])[:10]}"
            )


def _place(time: float, name: str, context: Context) -> str:
    """The file and line, if a column begins or ends there. A zone may have moved it since."""
    apart, place = min(((abs(at - time), x) for at, x in context.outermost), default=(np.inf, name))
    return place if apart <= 2 * DAY else name
