"""What the user can tell the readers, and what they note down in return."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from datetime import timedelta, timezone, tzinfo
from typing import Any

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.parsing.text import key, quoted
from glucofir.records.record import Series

_WARNINGS_ON_A_TOPIC = 5
DATE_ORDERS = ("dmy", "mdy", "ymd")
UNITS = ("mgdl", "mmol")
ROLES = ("time", "date", "glucose", "basal", "basal_rate", "bolus", "carbs", "long_acting")
FLAGS = {
    "date_order": "--date-order",
    "unit": "--glucose-unit",
    "timezone": "--timezone",
    "columns": "--column",
    "exchange_grams": "--exchange-grams",
    "long_acting_from": "--long-acting-from",
}


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read`. None leaves the matter to the file."""

    date_order: str | None = None
    unit: str | None = None
    timezone: str | None = None
    columns: Mapping[str, str] | None = None
    exchange_grams: float | None = None
    long_acting_from: float | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Options":
        names = [option.name for option in fields(cls)]
        for name in given:
            _choose("option", name, tuple(names))
        values = {name: value for name, value in given.items() if value is not None}
        if "date_order" in values:
            values["date_order"] = _choose("date order", key(values["date_order"]), DATE_ORDERS)
        if "unit" in values:
            spelled = key(values["unit"]).replace("mmoll", "mmol")
            values["unit"] = _choose("glucose unit", spelled, UNITS)
        if "timezone" in values and find_zone(values["timezone"]) is None:
            raise InputError(
                f"unknown time zone {quoted(values['timezone'])}: "
                "give a name such as Europe/Berlin, or an offset such as +01:00"
            )
        if not isinstance(values.get("columns", {}), Mapping):
            raise InputError('columns must map roles to headers, as in {"time": "When"}')
        for role, header in values.get("columns", {}).items():
            _choose("column role", role, ROLES)
            if not key(header):
                raise InputError(f"the {role} column's header needs a letter or a digit")
        for name in ("exchange_grams", "long_acting_from"):
            value = values.get(name, 1)
            if not (isinstance(value, int | float) and 0 < value <= 1000):
                raise InputError(f"{name} must be above 0 and at most 1000, not {quoted(value)}")
        return cls(**values)


def _choose(what: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"unknown {what} {quoted(value)}: choose from {', '.join(choices)}")
    return value


def find_zone(name: object) -> tzinfo | None:
    """The zone of this IANA name, in any letter case, or of an offset such as +01:00."""
    import zoneinfo

    text = str(name).strip()
    if text.upper() in ("UTC", "GMT", "Z"):
        return timezone.utc
    if match := re.fullmatch(r"(?i)(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    try:
        return zoneinfo.ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        spelled = {known.lower(): known for known in zoneinfo.available_timezones()}
        return zoneinfo.ZoneInfo(spelled[text.lower()]) if text.lower() in spelled else None


@dataclass
class Context:
    """One reading in progress."""

    options: Options = field(default_factory=Options)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # the options that had a say
    dropped: Counter[str] = field(default_factory=Counter)
    sibling_date_order: str | None = None  # as proved by another file of the same format
    floors: set[float] = field(default_factory=set)  # of the sensor, from cells such as "<55"
    ceilings: set[float] = field(default_factory=set)
    # The first and last time of each column, with its file and line, to name a stray row by.
    outermost: list[tuple[float, str]] = field(default_factory=list)
    _topics: Counter[str] = field(default_factory=Counter)

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def obey(self, option: str, sentence: str) -> None:
        """Every option that has a say is reported, so that none seems to be ignored."""
        self.used.add(option)
        self.assume(sentence)

    def warn(self, sentence: str, topic: str = "") -> None:
        """Only the first few on one `topic` are kept."""
        self._topics[topic] += bool(topic)
        if sentence not in self.warnings and self._topics[topic] <= _WARNINGS_ON_A_TOPIC:
            self.warnings.append(sentence)

    def note_outermost(self, time: Series, place: Callable[[int], str]) -> None:
        if not np.isnan(time).all():
            rows = int(np.nanargmin(time)), int(np.nanargmax(time))
            self.outermost += [(float(time[row]), place(row)) for row in rows]

    def drop(self, cause: str, count: Any = 1) -> None:
        if count:
            self.dropped[cause] += int(count)
