"""The outcome of one check, and the exit status of many."""

from collections.abc import Iterable
from dataclasses import dataclass

PASSED, FAILED, NOT_RUN, NOT_APPLICABLE = "passed", "failed", "not run", "does not apply"


@dataclass(frozen=True)
class Check:
    name: str
    outcome: str
    detail: str

    @staticmethod
    def judged(name: str, passed: bool, detail: str) -> "Check":
        return Check(name, PASSED if passed else FAILED, detail)

    @property
    def shown_outcome(self) -> str:
        return self.outcome.upper() if self.outcome in (FAILED, NOT_RUN) else self.outcome

    def __str__(self) -> str:
        return f"{self.name} {self.shown_outcome}: {self.detail}"


def exit_status(checks: Iterable[Check]) -> int:
    """A check that could not run is no pass."""
    outcomes = {check.outcome for check in checks}
    return 1 if FAILED in outcomes else 2 if NOT_RUN in outcomes else 0
