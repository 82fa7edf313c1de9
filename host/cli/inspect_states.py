"""glucofir inspect, on saved states: what one holds, or how two differ."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from glucofir.base.errors import InputError
from glucofir.cli.config_options import config_from_args, config_is_given
from glucofir.cli.output import print_json, printable
from glucofir.identification.differences import Difference, differences
from glucofir.identification.display import (
    UNITS,
    aligned,
    disclaimer,
    present_rows,
    profile_text,
    readout_rows,
    summary_lines,
    verdict,
)
from glucofir.identification.state_file import Opened, StateFile, is_state_file, read_state_file
from glucofir.pyref.config import Config, resolve

MMOL = UNITS["mmol"]
HOW_TO_OPEN = "For its read-outs, give its manifest.json or TOML file with --config."


class Seen(NamedTuple):
    """`opened` is None where the configuration is unknown."""

    saved: StateFile
    opened: Opened | None

    def facts(self) -> dict[str, Any]:
        inside = self.opened.facts() if self.opened else {"config": None}
        return {**self.saved.facts(), "preset": self.saved.preset(), **inside}


def inspect_states(paths: Sequence[Path], args: argparse.Namespace) -> int:
    if len(paths) > 2 or not all(map(is_state_file, paths)):
        state = next(filter(is_state_file, paths))
        cause = "this is a saved state; inspect it alone, or beside one other"
        raise InputError(printable(f"{state}: {cause}"))
    states = _open(list(map(read_state_file, paths)), args)
    if args.json:
        print_json(states[0].facts() if len(states) == 1 else _pair_facts(*states))
    else:
        lines = _lines(states[0]) if len(states) == 1 else _pair_lines(*states)
        doses = any(state.saved.has_responses for state in states)
        print("\n".join(map(printable, [*lines, disclaimer(doses)])))
    return 0


def _open(files: Sequence[StateFile], args: argparse.Namespace) -> list[Seen]:
    """A given configuration must fit one of them, as an update may lie between two states."""
    given = config_from_args(args) if config_is_given(args) else None

    def config_of(saved: StateFile) -> Config | None:
        if given and (saved.fits(given) or not any(each.fits(given) for each in files)):
            return given
        return resolve(preset) if (preset := saved.preset()) else None

    return [Seen(each, each.open(c) if (c := config_of(each)) else None) for each in files]


def _lines(state: Seen) -> list[str]:
    facts, opened = state.saved.facts(), state.opened
    after = f", and {facts['trailing_bytes']:,} more after it" if facts["trailing_bytes"] else ""
    marks = zip(
        facts["mark_minutes"], facts["insulin_at_marks"], facts["carb_at_marks"], strict=True
    )
    lines = [
        f"format       saved state, version {facts['version']}",
        f"size         {facts['saved_bytes']:,} bytes with a sound checksum{after}",
        f"fingerprint  {_fingerprint(state.saved)}",
        "",
    ]
    if state.saved.has_responses:
        lines += [
            "minutes  mmol/L per U  mmol/L per g",
            *(f"{minutes:7}{insulin:14.4f}{carbs:14.5f}" for minutes, insulin, carbs in marks),
            "",
        ]
    if opened is None:
        return [*lines, HOW_TO_OPEN]
    return [
        *lines,
        *([*summary_lines(opened.summary, MMOL), ""] if opened.summary else []),
        *aligned(_present(opened).items()),
        "",
        *([f"Profile: {profile_text(opened.profile, MMOL)}."] if opened.summary else []),
        f"The next sample is number {opened.engine.next_number}.",
    ]


def _pair_facts(first: Seen, second: Seen) -> dict[str, Any]:
    members = _members(first, second)
    return {
        "format": "saved-states",
        "identical": first.saved.own_bytes == second.saved.own_bytes,
        "differences": None if members is None else [each._asdict() for each in members],
        "states": [{"file": state.saved.name, **state.facts()} for state in (first, second)],
    }


def _pair_lines(first: Seen, second: Seen) -> list[str]:
    ours, theirs = _column(first), _column(second)
    rows = [(label, ours.get(label, "-"), theirs.get(label, "-")) for label in ours | theirs]
    table = [("", "", first.saved.name, second.saved.name)]
    table += [("*" * (a != b), label, a, b) for label, a, b in rows]
    lines = [*aligned(table), ""]
    if first.saved.own_bytes == second.saved.own_bytes:
        same_after = first.saved.data == second.saved.data
        lines.append("The states are identical" + ("." if same_after else "; what follows is not."))
    elif members := _members(first, second):
        header = ("member", "entries that differ", "by at most")
        body = [(m.member, f"{m.differing} of {m.entries}", f"{m.largest:.3g}") for m in members]
        lines += [*aligned([header, *body]), ""]
    elif first.saved.blob.fingerprint != second.saved.blob.fingerprint:
        lines.append("They are of different configurations, so their members are not compared.")
    else:
        lines.append("The states differ.")
    unopened = (state.saved.name for state in (first, second) if not state.opened)
    return [*lines, *(f"{name}: {HOW_TO_OPEN}" for name in unopened)]


def _members(first: Seen, second: Seen) -> list[Difference] | None:
    alike = first.saved.blob.fingerprint == second.saved.blob.fingerprint
    if not (alike and first.opened and second.opened):
        return None
    return differences(first.opened, second.opened)


def _column(state: Seen) -> dict[str, str]:
    column, opened = {"fingerprint": _fingerprint(state.saved)}, state.opened
    if opened:
        column["next number"] = str(opened.engine.next_number)
    if opened and opened.summary:
        readouts = readout_rows(opened.summary, MMOL).values()
        column |= {
            **{name: f"{value:g}" for name, value in vars(opened.profile).items()},
            **{row.label: row.with_unit for row in readouts},
            "days in memory": f"{opened.summary.days:.1f}",
            "trusted": verdict(opened.summary),
        }
    if opened:
        column |= _present(opened)
    if not state.saved.has_responses:
        return column
    facts = state.saved.facts()
    for dose, key in (("1 U", "insulin_at_marks"), ("1 g", "carb_at_marks")):
        marks = zip(facts["mark_minutes"], facts[key], strict=True)
        column |= {f"{minutes} min after {dose}": f"{x:+.4g} mmol/L" for minutes, x in marks}
    return column


def _present(opened: Opened) -> dict[str, str]:
    return present_rows(opened.outlook, opened.learning, MMOL)


def _fingerprint(saved: StateFile) -> str:
    preset = saved.preset()
    return f"{saved.blob.fingerprint:08x}" + f", the preset {preset}" * bool(preset)
