"""What both integer builds have: a reading, and a state whose words each have a range."""

from functools import cached_property

import numpy as np

from glucofir.pyref.api.layout import STALE, Field, State
from glucofir.pyref.fixed.arithmetic import Words, fixed, noted, words
from glucofir.pyref.fixed.ranges import GLUCOSE_LIMIT, Format, unsigned
from glucofir.pyref.fixed.structs import THOUSAND, FixedApi
from glucofir.pyref.interface import MINUTES_A_DAY
from glucofir.pyref.plan import Plan

READING_FORMATS = (
    unsigned("glucose", "the last reading", GLUCOSE_LIMIT),
    unsigned("jumped", "1 if the next reading may not be set against it", 1),
)


class ReadingState(State):
    glucose: int
    jumped: int


class Readings:
    def __init__(self, plan: "IntegerPlan") -> None:
        self.mmol_per_umol = fixed(1 / THOUSAND, 26)
        self.floor_umol, self.ceiling_umol = (round(THOUSAND * end) for end in plan.sensor_mmol)
        self.pinned_low, self.pinned_high = map(fixed, plan.pinned_mmol)
        self.stuck_steps = noted(plan.stuck_steps, "for which a working sensor may repeat a value")
        self.short_gap_steps = plan.short_gap_steps


class IntegerPlan(Plan):
    api: FixedApi

    @property
    def short_gap_steps(self) -> int:
        """After more skipped ones, the recent past no longer holds."""
        return self.fresh_steps

    @cached_property
    def readings(self) -> Readings:
        return Readings(self)

    @cached_property
    def formats(self) -> list[Format]:
        raise NotImplementedError

    def counter_limits(self) -> dict[str, int]:
        """Of the counters that a call computes with."""
        return {"minute_of_day": MINUTES_A_DAY - 1, "reading_age": STALE}

    @cached_property
    def ranges(self) -> list[Format]:
        """Of every word that a call computes with, in the order of the state."""
        limits = self.counter_limits()
        names = [field.name for field in self.fields if field.name in limits]
        return [
            *(Format(n, "", 1, 0, limits[n], counter=True) for n in names),
            *self.ordered_formats,
        ]

    @cached_property
    def ordered_formats(self) -> list[Format]:
        """Unsigned words come first, for `scrub`, and single ones before arrays, for short code."""
        return sorted(self.formats, key=lambda each: (each.low < 0, each.words > 1))

    @cached_property
    def unsigned_ranges(self) -> list[Format]:
        """From the first word with a range to the last unsigned one. Some between have none."""
        ranges = {each.name: each for each in self.ranges if each.low == 0}
        names = [field.name for field in self.fields]
        span = names[names.index(min(ranges, key=names.index)) : max(map(names.index, ranges)) + 1]
        return [ranges.get(name, unsigned(name, "", 2**32 - 1)) for name in span]

    @cached_property
    def checked_words(self) -> Words:
        """The place of each in the state, its least value and its greatest."""
        rows = [
            (self.layout.offset_of(each.name) // 4 + i, each.low, each.high)
            for each in self.ranges
            for i in range(each.words)
        ]
        return words(rows).T

    def state_fields(self) -> list[Field]:
        own = [
            Field(each.name, each.comment, (each.words,) if each.words > 1 else (), dtype="<i4")
            for each in self.ordered_formats
        ]
        return [*super().state_fields(), *own]


def is_sound(plan: IntegerPlan, state: State) -> bool:
    places, lows, highs = plan.checked_words
    values = state.kept[: 4 * (places[-1] + 1)].view("<i4")[places]
    return bool(np.all((lows <= values) & (values <= highs)))


def scrub(plan: IntegerPlan, state: State) -> bool:
    return is_sound(plan, state)
