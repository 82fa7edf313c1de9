"""What decides which requirements, hazards and anomalies are a build's."""

from collections.abc import Iterable
from typing import Literal, Protocol, TypeVar

from glucofir.codegen.assurance.proof import can_prove
from glucofir.codegen.build import Build

Trait = Literal[
    "any", "paper", "floating", "fixed", "floats", "warns", "trust",
    "provable", "retunable", "guard", "no guard", "journal", "no journal",
]  # fmt: skip


class Entry(Protocol):
    @property
    def only(self) -> Trait: ...


Each = TypeVar("Each", bound=Entry)


def those_of(build: Build, entries: Iterable[Each]) -> list[Each]:
    plan, config = build.plan, build.plan.config
    traits = {
        "any": True,
        config.method: True,
        "floats": plan.api.sample[-1].kind == "f",
        "warns": "low_warning" in (plan.forecast_dtype.names or ()),
        "trust": plan.has_intervals,
        "provable": can_prove(build),
        "retunable": bool(config.retunable),
        "guard": config.guard,
        "no guard": not config.guard,
        "journal": config.journal,
        "no journal": not config.journal,
    }
    return [entry for entry in entries if traits.get(entry.only)]
