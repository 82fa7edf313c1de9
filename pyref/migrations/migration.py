"""Going on from a version 1 state. The C has the same functions."""

from typing import Any

import numpy as np

from glucofir.pyref.api.layout import State
from glucofir.pyref.api.storage import Blob
from glucofir.pyref.api.structs import Record, only
from glucofir.pyref.common.state import DAYS
from glucofir.pyref.fixed.forecast.correction import personalise
from glucofir.pyref.fixed.forecast.course import gather_inputs, run_course
from glucofir.pyref.fixed.forecast.doses import (
    restart_responses,
)
from glucofir.pyref.fixed.forecast.network import run_watch
from glucofir.pyref.floating.forecast.correction import expect_course
from glucofir.pyref.floating.forecast.doses import take_responses
from glucofir.pyref.kernels import at_least
from glucofir.pyref.migrations.states import LINEAGE_AT, Earlier, earlier_builds
from glucofir.pyref.plan import Plan


def find_earlier(plan: Plan, blob: Blob, retuned: bool) -> Earlier | None:
    """The build that saved it. If `retuned`, one that differs in the retunable keys alone."""
    lineage = int.from_bytes(blob.state[LINEAGE_AT : LINEAGE_AT + 4], "little")
    for each in earlier_builds(plan) if blob.version == 1 else ():
        is_same = each.fingerprint == blob.fingerprint
        is_kin = each.lineage != 0 and each.lineage == lineage and not is_same
        if len(blob.state) == each.length and (is_kin if retuned else is_same):
            return each
    return None


def earlier_profile(plan: Plan, earlier: Earlier, blob: Blob) -> Record:
    return only(np.frombuffer(blob.state, plan.api.profile, 1, earlier.places["profile"]))


def carry_over(plan: Plan, state: State, earlier: Earlier, blob: Blob) -> None:
    for member, at in earlier.places.items():
        to, size = plan.layout.offset_of(member), plan.layout.dtype[member].itemsize
        state.raw[to : to + size] = np.frombuffer(blob.state, np.uint8, size, at)
    state.missing = min(state.pause, plan.pause_steps)


def resume(plan: Any, state: Any) -> None:
    """Fill in what follows from the members that were carried over."""
    is_fresh = state.reading_age <= plan.fresh_steps
    if plan.config.method == "floating":
        if not state.maturity > 0:  # the first pump had no budget
            days = at_least(state.evidence[DAYS], 0)
            state.maturity = days / (days + 1)
        take_responses(plan, state)
        if is_fresh:
            expect_course(plan, state)
    elif plan.config.method == "fixed":
        restart_responses(plan, state)
        if is_fresh:
            inputs = gather_inputs(plan, state)
            run_watch(plan, state, inputs)
            run_course(plan, state, inputs)
            personalise(plan, state, inputs)
