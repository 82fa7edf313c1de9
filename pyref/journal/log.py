"""An event log: the calls that a device made of its journal, in CSV. docs/journal.md has more."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import astuple, fields
from pathlib import Path
from typing import NamedTuple

from glucofir.base.errors import InputError
from glucofir.base.files import read_text
from glucofir.base.logs import decimal, log_rows
from glucofir.pyref.interface import Profile
from glucofir.pyref.journal.events import Event, Kind

LARGEST_BYTES = 1 << 30
PROFILE_COLUMNS = tuple(each.name for each in fields(Profile))
EVENT_COLUMNS = ("time", "id", "kind")
LIMITS = {
    **dict.fromkeys(("time", "id", "elapsed"), (0, 2**32 - 1)),
    **dict.fromkeys(("kind", "minutes"), (0, 2**16 - 1)),
    "milli": (-(2**31), 2**31 - 1),
}
_WHOLE = re.compile(r"(-?[0-9]{1,19})(?:[.,]00?)?")  # 5.000 might be five thousand
NEEDED = {
    "start": ("time",),
    "tick": ("time",),
    "confirm": ("time", "elapsed"),
    "add": EVENT_COLUMNS,
    "edit": EVENT_COLUMNS,
    "delete": ("id",),
    "set_profile": PROFILE_COLUMNS,
    "hurry": (),
    "save": (),
    "restore": (),
}


class Call(NamedTuple):
    name: str
    time: int = 0
    id: int = 0  # of an event, or of the slot that is saved to or restored from
    kind: int = 0
    milli: int = 0
    minutes: int = 0
    elapsed: int = 0
    profile: Profile | None = None
    line: int = 0

    @property
    def event(self) -> Event:
        return Event(self.id, self.time, self.kind, self.milli, self.minutes)


def is_event_log(text: str) -> bool:
    """Whether one of the first lines names the column `call`."""
    return bool(re.search(r'(?im)(^|[\r,;\t|])[ "]*call[ "]*([\r,;\t|]|$)', text[:4096]))


def read_log(path: Path, text: str | None = None) -> list[Call]:
    """Give `text` if the file has been read already."""
    text = read_text(path, LARGEST_BYTES) if text is None else text
    try:
        (line, header), rows = log_rows(text, "call")
        _check_header(header, line)
        return [_row_call(header, cells, line) for line, cells in rows]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def log_text(calls: Iterable[Call]) -> str:
    lines = [",".join(("call", *Call._fields[1:7], *PROFILE_COLUMNS))]
    for call in calls:
        shown = {*NEEDED[call.name], *(name for name in LIMITS if getattr(call, name))}
        cells = {name: str(getattr(call, name)) if name in shown else "" for name in LIMITS}
        if call.kind in set(Kind):
            cells["kind"] = Kind(call.kind).name.lower()
        profile = map(repr, astuple(call.profile)) if call.profile else [""] * len(PROFILE_COLUMNS)
        lines.append(",".join((call.name, *(cells[name] for name in Call._fields[1:7]), *profile)))
    return "\n".join(lines) + "\n"


def _check_header(header: list[str], line: int) -> None:
    """Other columns, such as the status that the device got, are passed over."""
    if "call" not in header:
        cause = "the header must start as call,time,id,kind,milli,minutes does"
        raise InputError(f"line {line}: {cause}")
    for name in ("call", *LIMITS, *PROFILE_COLUMNS):
        if header.count(name) > 1:
            raise InputError(f"line {line}: {name}: the header has this column twice")


def _row_call(header: list[str], cells: list[str], line: int) -> Call:
    try:
        if any(cells[len(header) :]):
            raise InputError(f"{len(cells)} cells, but the header has {len(header)}")
        return _call(dict(zip(header, cells, strict=False)), line)
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None


def _call(cells: Mapping[str, str], line: int) -> Call:
    name = cells.get("call", "")
    if name not in NEEDED:
        raise InputError(f"call: must be one of {', '.join(NEEDED)}, not {name[:40]!r}")
    has_profile = any(cells.get(column) for column in PROFILE_COLUMNS)
    for column in (*NEEDED[name], *(PROFILE_COLUMNS if has_profile else ())):
        if not cells.get(column):
            raise InputError(f"{column}: missing, and {name} needs it")
    numbers = {column: _whole(column, cells[column]) for column in LIMITS if cells.get(column)}
    profile = Profile(*(_real(c, cells[c]) for c in PROFILE_COLUMNS)) if has_profile else None
    return Call(name, **numbers, profile=profile, line=line)


def _whole(column: str, text: str) -> int:
    if column == "kind" and text.upper() in Kind.__members__:
        return Kind[text.upper()].value
    least, most = LIMITS[column]
    whole = _WHOLE.fullmatch(text)
    if whole and least <= int(whole[1]) <= most:
        return int(whole[1])
    wanted = f"a whole number from {least} to {most}"
    if column == "kind":
        wanted = f"one of {', '.join(kind.name.lower() for kind in Kind)}, or its number"
    raise InputError(f"{column}: must be {wanted}, not {text[:40]!r}")


def _real(column: str, text: str) -> float:
    try:
        if math.isfinite(value := decimal(text, may_be_thousands=False)):
            return value
    except ValueError:
        pass
    raise InputError(f"{column}: must be a number, not {text[:40]!r}")
