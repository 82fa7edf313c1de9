"""From a plan to the journal's header and source."""

from collections.abc import Sequence

from glucofir.codegen.rendering.render import render_template
from glucofir.pyref.journal.events import READINGS, STOPS, SWITCHES, TEMPS, Kind
from glucofir.pyref.journal.sizes import Sizes
from glucofir.pyref.journal.stack import journal_stack
from glucofir.pyref.plan import Plan

_GROUPS: dict[tuple[Kind, ...], str] = {
    READINGS: "READINGS",
    TEMPS: "TEMPS",
    SWITCHES: "SWITCHES",
    STOPS: "STOPS",
}


def journal_files(plan: Plan) -> dict[str, str]:
    def sealed(status: str) -> str:
        return f"sealed(journal, {status})" if plan.config.guard else status

    more = {
        "sizes": Sizes(plan),
        "journal_stack": journal_stack(plan),
        "sealed": sealed,
        "kind_bits": _kind_bits,
    }
    name = f"{plan.config.prefix}_journal"
    return {
        f"{name}.h": render_template(plan, "journal/header.h.j2", pruned=False, **more),
        f"{name}.c": render_template(plan, "journal/source.c.j2", pruned=False, **more),
    }


def _kind_bits(kinds: Sequence[Kind]) -> str:
    bits = " | ".join(f"BIT(GLUCOFIR_EVENT_{kind.name})" for kind in kinds)
    return _GROUPS.get(tuple(kinds), bits or "0u")
