"""Each input runs through a cascade of equal lags, in Q22."""

import numpy as np

from glucofir.pyref.fixed.arithmetic import Words, product, rounded, words
from glucofir.pyref.fixed.learn.intake import Moment, note_range
from glucofir.pyref.fixed.logarithms import bits, exp_of
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.vectors import hold


def stages_passed(plan: FixedPlan, which: int, steps: int) -> int:
    """In Q20, and under 32."""
    passed = plan.tables.stage_rates[which] * min(steps, plan.cascade.longest_lag)
    return min(passed, (32 << 20) - 1)


def impulse_after(plan: FixedPlan, which: int, steps: int, q: int) -> Words:
    """What each stage holds, `steps` after a unit entered the first: e⁻ˣ·xᵏ ÷ k!"""
    x = stages_passed(plan, which, steps) >> 9
    impulse = [exp_of(bits(29) - ((x * plan.cascade.log_e) >> 10), 29)]
    for per_count in plan.tables.per_counts:
        impulse.append(product((impulse[-1] * x) >> 11, per_count))
    return words(rounded(words(impulse), 29 - q))


def spread_out(x: Words, changes: Words, gap: bool = False) -> Words:
    """After some time. `changes` is as in `Tables.step_changes`, but in Q15 after a gap."""
    count = len(x)
    on = np.arange(count)[:, None] - np.arange(count)
    sums = (np.arange(1, count + 1) >> 1) + product(x, changes[on] * (on >= 0)).sum(axis=1)
    return words(x + (2 * sums if gap else rounded(sums, 2)))


def note_overdose(plan: FixedPlan, state: FixedState, overdose: bool) -> None:
    """What a cascade cannot hold is missing, for as long as it would have stayed there."""
    note_range(state, overdose, plan.cascade.overdose_steps)
    if overdose:
        state.missing = plan.cascade.overdose_steps


def advance_cascades(plan: FixedPlan, state: FixedState, now: Moment) -> None:
    cascades = words(state.cascade).reshape(2, -1)
    for which, changes in enumerate(plan.tables.step_changes):
        if now.reading.skipped:
            impulse = impulse_after(plan, which, now.reading.skipped + 1, 15)
            impulse[0] -= 1 << 15
            cascades[which] = spread_out(cascades[which], impulse, gap=True)
        else:
            cascades[which] = spread_out(cascades[which], changes)
    cascades[:, 0] += now.doses
    note_overdose(plan, state, hold(cascades, plan.limits.cascade_limit))
    state.cascade = cascades.ravel()
