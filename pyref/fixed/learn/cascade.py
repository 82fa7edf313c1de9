"""Each input runs through a cascade of equal lags, in Q22."""

from glucofir.pyref.fixed.arithmetic import Words, rounded, words
from glucofir.pyref.fixed.learn.intake import Moment, note_range
from glucofir.pyref.fixed.logarithms import bits, exp_of, log_of
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.vectors import correlate, dots, hold


def impulse_after(plan: FixedPlan, which: int, steps: int, q: int) -> Words:
    """What each stage holds, `steps` after a unit entered the first: e⁻ˣ·xᵏ ÷ k!"""
    tables, passed = plan.tables, min(steps, plan.cascade.longest_lag)
    log_x = log_of(passed) + tables.log_stage_rates[which]
    log, impulse = bits(q) - rounded(tables.stage_decays[which] * passed, 4), []
    for log_count in tables.log_counts:
        impulse.append(exp_of(log, q))
        log += log_x - log_count
    return words(impulse)


def spread_out(x: Words, changes: Words, gap: bool = False) -> Words:
    """After some time. `changes` is as in `Tables.step_changes`, but in Q15 after a gap."""
    return words(x + rounded(2 * correlate(x, changes)[::-1], 0 if gap else 3))


def advance_cascades(plan: FixedPlan, state: FixedState, now: Moment) -> None:
    cascades = words(state.cascade).reshape(2, -1)
    for which, changes in enumerate(plan.tables.step_changes):
        if now.reading.skipped:
            impulse = impulse_after(plan, which, now.reading.skipped + 1, 15)
            impulse[0] -= 1 << 15
            cascades[which] = spread_out(cascades[which], impulse[::-1], gap=True)
        else:
            cascades[which] = spread_out(cascades[which], changes)
    cascades[:, 0] += now.doses
    note_range(state, hold(cascades, plan.limits.cascade_limit), plan.cascade.overdose_steps)
    state.cascade = cascades.ravel()


def regress(plan: FixedPlan, cascade: Words) -> Words:
    """The effect of these stages on each channel."""
    return dots(4 * cascade, plan.tables.basis.values)
