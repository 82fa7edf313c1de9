"""What one run hands over: its text, its JSON, its trace and its report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from glucofir.base.files import write_whole
from glucofir.identification.display import (
    Units,
    aligned,
    disclaimer,
    lows_text,
    pauses_text,
    present_rows,
    profile_text,
    summary_lines,
)
from glucofir.identification.export import facts, trace_csv
from glucofir.identification.lows import warned_lows
from glucofir.identification.present import present_of
from glucofir.identification.result import Identification
from glucofir.identification.source import Source


def all_facts(source: Source, result: Identification) -> dict[str, Any]:
    assumptions = (*source.assumptions, *result.assumptions)
    return {
        "warnings": source.warnings,
        **facts(result),
        "assumptions": assumptions,
        "missing": source.missing if result.config.doses else (),
    }


def result_lines(
    source: Source, result: Identification, units: Units, remarks: Sequence[str]
) -> list[str]:
    """For a terminal. They may hold a user's own text."""
    doses = result.config.doses
    return [
        *(f"Warning: {warning}" for warning in source.warnings),
        *(summary_lines(result.summary, units) if doses else []),
        *_course_lines(result, units),
        *([f"Profile: {profile_text(result.profile, units)}.", *source.missing] if doses else []),
        *result.assumptions,
        *remarks,
        disclaimer(doses),
    ]


def _course_lines(result: Identification, units: Units) -> list[str]:
    """What the published method does not tell."""
    if (lows := warned_lows(result)) is None:
        return []
    rows = present_rows(*present_of(result), units)
    return [
        lows_text(lows, units),
        *filter(None, [pauses_text(result)]),
        "After the last row:",
        *(f"  {line}" for line in aligned(rows.items())),
    ]


def write_results(
    source: Source,
    result: Identification,
    units: Units,
    trace: Path | None,
    report: Path | None,
) -> None:
    """Both are made before either is written."""
    texts = [(trace, trace_csv(result))] if trace else []
    if report:
        from glucofir.report.page import report_html

        texts.append((report, report_html(result, units, source)))
    for path, text in texts:
        write_whole(path, text)
