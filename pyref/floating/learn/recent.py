"""The sensitivity of the last few days over the slow estimate's: a Kalman filter of one state."""

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.state import Observation
from glucofir.pyref.common.summary import square_root
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.kernels import Real, at_least, clamp, dot, snap

EXCESS, EXPLAINED = range(2)  # of `recent`; both are zero while nothing is known


def fade_recent(state: LearnState, kept: Real) -> None:
    state.recent[EXCESS] = snap(kept * state.recent[EXCESS])
    state.recent[EXPLAINED] = snap(snap(kept * kept) * state.recent[EXPLAINED])


def recent_variance(plan: LearnPlan, state: LearnState) -> Real:
    least = plan.tuning.recent.least_variance
    return at_least(plan.recent_variance - state.recent[EXPLAINED], least)


def follow_recent(plan: LearnPlan, state: LearnState, seen: Observation, size: Real) -> None:
    """Its regressor is the whitened effect of insulin."""
    fade_recent(state, plan.real(plan.recent_kept))
    recent, variance = state.recent, recent_variance(plan, state)
    effect = snap(size * dot(plan.insulin_direction, seen.phi[: plan.columns]))
    covariance = snap(variance * effect)
    pull = snap(seen.weight * covariance)
    gain = snap(pull / (1 + pull * effect))
    excess = recent[EXCESS] + gain * snap(seen.error - recent[EXCESS] * effect)
    recent[EXCESS] = snap(clamp(excess, *plan.recent_excesses))
    recent[EXPLAINED] = snap(recent[EXPLAINED] + gain * covariance)


def read_recent(plan: LearnPlan, state: LearnState, figure: Record) -> None:
    variance, excess = recent_variance(plan, state), state.recent[EXCESS]
    least, most = plan.recent_excesses
    value, reach = 1 + excess, plan.recent_reach * square_root(variance)
    figure["value"], figure["low"], figure["high"] = (
        value,
        at_least(value - reach, 0),
        value + reach,
    )
    figure["prior_share"] = clamp(variance / plan.recent_variance, 0, 1)
    figure["known"], figure["at_bound"] = 1, not least < excess < most
