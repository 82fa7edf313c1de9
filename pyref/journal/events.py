"""What a caller hands to a journal and gets back. The C header has the same names and numbers."""

import enum
from typing import NamedTuple

import numpy as np

from glucofir.pyref.kernels import Array

LONGEST_MINUTES = 4095
EVENT_DTYPE = np.dtype(
    [("id", "<u4"), ("time", "<u4"), ("milli", "<i4"), ("kind", "<u2"), ("minutes", "<u2")]
)


class JournalStatus(enum.IntEnum):
    """These values never change. Those under 32 are the estimator's."""

    OK = 0
    REPEATED = 2
    BAD_INPUT = 3
    BAD_ARGUMENT = 4
    BAD_STATE = 5
    FAULT = 6
    CORRUPT = 7
    INCOMPATIBLE = 8
    TOO_NEW = 9
    BUSY = 32
    MENDING = 33
    TOO_LATE = 34
    TOO_EARLY = 35
    UNKNOWN_ID = 36
    FULL = 37
    CLOCK_JUMP = 38


class Kind(enum.IntEnum):
    """These values never change."""

    READING_MGDL = 1
    READING_MMOL = 2
    BOLUS = 3
    CANCEL_BOLUS = 4
    BASAL = 5
    TEMP_RATE = 6
    TEMP_FACTOR = 7
    SUSPEND = 8
    RESUME = 9
    CARBS = 10
    NEW_SENSOR = 11
    CALIBRATION = 12
    ZONE = 13
    UNKNOWN_DOSES = 14
    BELOW_RANGE = 15
    ABOVE_RANGE = 16
    VOUCH = 17


class Event(NamedTuple):
    id: int
    time: int  # UTC seconds since 1970
    kind: int
    milli: int = 0  # thousandths of the kind's unit
    minutes: int = 0


UNSEEN = 31  # a kind that only the journal adds, for time in which it did not run
READINGS = (Kind.READING_MGDL, Kind.READING_MMOL, Kind.BELOW_RANGE, Kind.ABOVE_RANGE)
STOPS = (Kind.CANCEL_BOLUS, Kind.SUSPEND)
SPANS = (Kind.BOLUS, Kind.UNKNOWN_DOSES, Kind.VOUCH)  # these may begin before the window
TEMPS = (Kind.TEMP_RATE, Kind.TEMP_FACTOR)
SWITCHES = (Kind.SUSPEND, Kind.RESUME)


class Rule(NamedTuple):
    meaning: str
    least: int = 0
    most: int = 0
    timed: bool = False  # whether it may have minutes
    lasting: bool = False  # whether it holds without them, until it is ended
    ended_by: tuple[Kind, ...] = ()


RULES = {
    Kind.READING_MGDL: Rule("mg/dL, 18.016 to 720.64", 18_016, 720_640, ended_by=READINGS),
    Kind.READING_MMOL: Rule("mmol/L, 1 to 40", 1_000, 40_000, ended_by=READINGS),
    Kind.BOLUS: Rule(
        "U, to 100; with minutes, spread evenly over them",
        most=100_000,
        timed=True,
        ended_by=STOPS,
    ),
    Kind.CANCEL_BOLUS: Rule("stops every extended bolus that is running"),
    Kind.BASAL: Rule(
        "U/h, to 100, until the next", most=100_000, lasting=True, ended_by=(Kind.BASAL,)
    ),
    Kind.TEMP_RATE: Rule(
        "U/h instead, for its minutes or until the next temp",
        most=100_000,
        timed=True,
        ended_by=TEMPS,
    ),
    Kind.TEMP_FACTOR: Rule(
        "the same, as 0 to 10 times the basal rate", most=10_000, timed=True, ended_by=TEMPS
    ),
    Kind.SUSPEND: Rule(
        "as CANCEL_BOLUS; no rates for its minutes or until RESUME",
        timed=True,
        lasting=True,
        ended_by=SWITCHES,
    ),
    Kind.RESUME: Rule("ends a suspension", ended_by=SWITCHES),
    Kind.CARBS: Rule("g, to 500", most=500_000),
    Kind.NEW_SENSOR: Rule("the next reading is a sensor's first", lasting=True, ended_by=READINGS),
    Kind.CALIBRATION: Rule(
        "the next may jump; ignored by a build without that flag", lasting=True, ended_by=READINGS
    ),
    Kind.ZONE: Rule(
        "hours east of UTC, -12 to 14; 0 until given",
        least=-12_000,
        most=14_000,
        lasting=True,
        ended_by=(Kind.ZONE,),
    ),
    Kind.UNKNOWN_DOSES: Rule("its minutes may have had doses beyond those added", timed=True),
    Kind.BELOW_RANGE: Rule("a reading that says only LOW", ended_by=READINGS),
    Kind.ABOVE_RANGE: Rule("a reading that says only HIGH", ended_by=READINGS),
    Kind.VOUCH: Rule("every dose of its minutes has been added", timed=True),
}
_NO_KIND = Rule("", least=1)


def rule_of(kind: int) -> Rule:
    return RULES[Kind(kind)] if kind in RULES else _NO_KIND


def event_is_valid(event: Event) -> bool:
    rule = rule_of(event.kind)
    return rule.least <= event.milli <= rule.most and event.minutes <= LONGEST_MINUTES * rule.timed


def event_struct(event: Event) -> Array:
    return np.array([(event.id, event.time, event.milli, event.kind, event.minutes)], EVENT_DTYPE)


def event_of(struct: Array) -> Event:
    return Event(*(int(struct[name][0]) for name in Event._fields))
