"""Checks as JUnit XML, which CI servers show as tests."""

import argparse
import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

from glucofir.base.checks import FAILED, NOT_APPLICABLE, NOT_RUN, PASSED, Check
from glucofir.base.errors import CheckError, GlucofirError
from glucofir.base.files import write_whole
from glucofir.cli.output import printable

TAGS = {PASSED: "system-out", FAILED: "failure", NOT_RUN: "error", NOT_APPLICABLE: "skipped"}


def add_junit_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write each check as JUnit XML")


@contextlib.contextmanager
def junit_report(path: Path | None, command: str) -> Iterator[list[Check]]:
    """Writes the checks that are put in the list. An error that ends the run is one more."""
    checks: list[Check] = []
    try:
        yield checks
    except GlucofirError as error:
        outcome = FAILED if isinstance(error, CheckError) else NOT_RUN
        checks.append(Check(command, outcome, " ".join(str(error).split())))
        raise
    finally:
        if path and checks:
            write_whole(path, as_junit(f"glucofir.{command}", checks))


def as_junit(name: str, checks: Sequence[Check]) -> bytes:
    counts = Counter(check.outcome for check in checks)
    totals = {"tests": len(checks), "failures": counts[FAILED], "errors": counts[NOT_RUN]}
    attributes = {"name": name, **{key: str(count) for key, count in totals.items()}}
    root = ElementTree.Element("testsuites", attributes)
    suite = ElementTree.SubElement(root, "testsuite", attributes)
    suite.set("skipped", str(counts[NOT_APPLICABLE]))
    for check in checks:
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=printable(check.name))
        outcome = ElementTree.SubElement(case, TAGS[check.outcome])
        outcome.text = printable(check.detail)
        if check.outcome != PASSED:
            outcome.set("message", outcome.text)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"
