"""Which version 1 states a build can go on from, and where their members lie."""

import functools
import itertools
import json
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from glucofir.pyref.config import RETUNABLE, Config
from glucofir.pyref.migrations import layouts
from glucofir.pyref.model import SHIPPED, shipped_first_version
from glucofir.pyref.plan import Plan
from glucofir.pyref.presets import PUMP

# The sums, and their counters, go only to a build whose solver keeps them.
SUMS = ("r", "a", "dither", "row_turn")
# Where the first `pump` and `cgm` had other defaults than today's.
FIRST_FORGETTING, FIRST_SCHULZ_ITERATIONS = 0.9998, 6
# Those that `pump2` could not change.
PUMP2_FIXED = ("step_minutes", "basis", "stages", "harmonics", "solver", "alpha")
LINEAGE_AT = 24  # in a state that has one


@dataclass(frozen=True)
class Earlier:
    """A build of version 1."""

    name: str
    fingerprint: int
    lineage: int  # zero if it has none
    length: int  # of its state
    places: dict[str, int]  # of the members that are carried over


@functools.lru_cache(maxsize=32)
def earlier_builds(plan: Plan) -> tuple[Earlier, ...]:
    """Those whose responses mean in this build what they meant then."""
    config = plan.config
    if not plan.api.doses or (config.whitener and config.P is not None):
        return ()
    if config.method == "paper":
        each_first = _first_configs(config, "the published method")
        return tuple(_earlier(plan, name, each, layouts.plain) for name, each in each_first)
    if config.method == "fixed":
        return tuple(_with_model(plan, "tiny", "integer", layouts.integer))
    each_first = _first_configs(config, "the first pump or cgm")
    first = (_earlier(plan, name, each, layouts.whitened) for name, each in each_first)
    is_pump2 = all(getattr(config, key) == PUMP[key] for key in PUMP2_FIXED)
    return (*(_with_model(plan, "pump2", "guided", layouts.guided) if is_pump2 else ()), *first)


def opens(plan: Plan, fingerprint: int) -> bool:
    """Whether `restore` takes a blob with this fingerprint."""
    if fingerprint == plan.fingerprint:
        return True
    return any(each.fingerprint == fingerprint for each in earlier_builds(plan))


def member_table(plan: Plan) -> tuple[dict[str, list[int]], list[int]]:
    """Each member's place in every distinct layout, or 0, and the layout of each earlier build."""
    every = [each.places for each in earlier_builds(plan)]
    distinct = [places for i, places in enumerate(every) if places not in every[:i]]
    table = {f.name: [places.get(f.name, 0) for places in distinct] for f in plan.fields}
    return {name: row for name, row in table.items() if any(row)}, list(map(distinct.index, every))


def _first_configs(config: Config, kind: str) -> Iterator[tuple[str, Config]]:
    """With each key as it is now, or as it was by default then."""

    def stretched(forgetting: float) -> float:
        return round(1 - (1 - forgetting) * config.step_minutes / int(PUMP["step_minutes"]), 10)

    forgettings, solvers = [config.forgetting], [(config.solver, config.iterations)]
    if config.forgetting == stretched(PUMP["forgetting"]):
        forgettings.append(stretched(FIRST_FORGETTING))
    if config.solver == "rls":
        solvers.append(("cg", 1))
    elif config.solver == "schulz" and config.iterations != FIRST_SCHULZ_ITERATIONS:
        solvers.append(("schulz", FIRST_SCHULZ_ITERATIONS))
    for forgetting, (solver, iterations) in itertools.product(forgettings, solvers):
        name = f"{kind}, by {solver}, forgetting {forgetting}"
        yield name, config.changed(forgetting=forgetting, solver=solver, iterations=iterations)


def _with_model(
    plan: Plan, name: str, family: str, layout: Callable[[Config], layouts.Members]
) -> Iterator[Earlier]:
    """A model of version 2 was in no earlier build, unless it is the shipped one's successor."""
    model = plan.config.model
    arrays = model.first_version or (shipped_first_version() if model.name in SHIPPED else None)
    if arrays:
        yield _earlier(plan, name, plan.config, layout, {"family": family, "model": arrays})


def _earlier(
    plan: Plan,
    name: str,
    config: Config,
    layout: Callable[[Config], layouts.Members],
    more: dict[str, Any] | None = None,
) -> Earlier:
    meaning = {key: value for key, value in config.meaning().items() if key != "model"}
    meaning |= more or {}
    lasting = {key: value for key, value in meaning.items() if key not in RETUNABLE}
    members, present = layout(config), plan.layout.dtype.names or ()
    places = {}
    for member, at in zip(members, itertools.accumulate(members.values(), initial=0), strict=False):
        if not member.startswith("_") and (member in present or member not in SUMS):
            if plan.layout.dtype[member].itemsize != members[member]:
                raise ValueError(f"{member} has another size than in version 1")
            places[member] = at
    lineage = _fingerprint(lasting) if more else 0
    return Earlier(name, _fingerprint(meaning), lineage, sum(members.values()), places)


def _fingerprint(meaning: dict[str, Any]) -> int:
    """As version 1 defined it."""
    return zlib.crc32(json.dumps(meaning, sort_keys=True).encode()) or 1
