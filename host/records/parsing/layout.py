"""Kinds of table, and how each is known by its header."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from glucofir.records.parsing.text import key

THERAPY = (
    ".*(insulin|bolus|basal|dose|carb|kohlenh|koolhy|glucid|hidrat|gl[uy][ck]o[sz]|gl[iuy]cemi).*"
)
NOTHING = "(?!)"


def therapy_except(known: str) -> str:
    return f"(?!.*(?:{known})){THERAPY}"


@dataclass(frozen=True)
class Layout:
    """A kind of table: for each role, a pattern for the `key` of its header.

    A row is data if it has a date under the role "date", or else under one that starts with
    "time". `by_position` places the columns of a header in a language that the patterns lack.
    A column that is not read, though its header fits `watched`, gives a warning if it has numbers.
    """

    name: str
    required: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    by_position: Callable[[Sequence[str]], Mapping[str, int] | None] | None = None
    ragged: bool = False  # rows may be longer than the header
    watched: str = THERAPY
    quotes: bool = True  # otherwise a quotation mark is text, unless the header is quoted

    @cached_property
    def _patterns(self) -> Mapping[str, str]:
        """The required roles first, as most rows that are tried are no header."""
        return {**self.required, **self.optional, **self.required}

    def placed(self, keys: Sequence[str]) -> Mapping[str, int]:
        return (self.by_position(keys) if self.by_position else None) or {}

    def locate(self, keys: Sequence[str]) -> dict[str, list[int]] | None:
        """The columns that fit each role, if `keys` are this table's header."""
        found: dict[str, list[int]] = {}
        taken: set[int] = set()
        placed = self.placed(keys)
        for role, pattern in self._patterns.items():
            fit = re.compile(pattern).fullmatch
            if fits := [at for at, name in enumerate(keys) if at not in taken and fit(name)]:
                found[role] = fits
                taken.add(fits[0])
            elif role in self.required:
                return {role: [at] for role, at in placed.items()} or None
        return {role: [at] for role, at in placed.items() if at not in taken} | found


def header_keys(row: Sequence[str]) -> list[str]:
    """Without the empty columns that a spreadsheet leaves on the right."""
    keys = [key(cell) for cell in row]
    while keys and not keys[-1]:
        keys.pop()
    return keys
