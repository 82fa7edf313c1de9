"""What decides which requirements, hazards and anomalies are a build's."""

from collections.abc import Iterable
from typing import Literal, Protocol, TypeVar

from glucofir.codegen.assurance.proof import can_prove
from glucofir.codegen.build import Build
from glucofir.pyref.migrations.states import earlier_builds

Trait = Literal[
    "any", "paper", "floating", "fixed", "floats", "doses", "fixed doses", "warns", "untreated",
    "trust", "migrates", "provable", "retunable", "guard", "no guard", "journal", "no journal",
]  # fmt: skip


class Entry(Protocol):
    @property
    def only(self) -> Trait: ...


Each = TypeVar("Each", bound=Entry)


def those_of(build: Build, entries: Iterable[Each]) -> list[Each]:
    plan, config = build.plan, build.plan.config
    outlook = plan.forecast_dtype.names or ()
    traits = {
        "any": True,
        config.method: True,
        "floats": plan.api.sample[-1].kind == "f",
        "doses": config.doses,
        "fixed doses": config.doses and config.method == "fixed",
        "warns": "low_warning" in outlook,
        "untreated": "untreated_mmol" in outlook,
        "migrates": bool(earlier_builds(plan)),
        "trust": plan.has_intervals,
        "provable": can_prove(build),
        "retunable": bool(config.retunable),
        "guard": config.guard,
        "no guard": not config.guard,
        "journal": config.journal,
        "no journal": config.doses and not config.journal,
    }
    return [entry for entry in entries if traits.get(entry.only)]
