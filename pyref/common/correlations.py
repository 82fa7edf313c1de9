"""Correlations: the sums r and A, exactly or in the paper's Toeplitz form.

The normalisers s(n) of (6) cancel between A, r and Q⁻¹, so these are plain sums.
"""

import numpy as np

from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import SEEN, CommonState, Observation
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import (
    Array,
    Real,
    combine_rows,
    dot_rows,
    in_turn,
    mix,
    rank_one_update,
    scale,
    snap,
    symmetric_update,
)

DITHER_MULTIPLIER, DITHER_INCREMENT = 1664525, 1013904223


def next_dither(plan: CommonPlan, state: CommonState) -> Real:
    """Uniform, with a mean of zero.

    Under constant inputs every step would round the same way, and the sums would settle
    1 ÷ (1 − λ) roundings from the truth: in float32, a tenth of the ridge or more.
    """
    state.dither = (state.dither * DITHER_MULTIPLIER + DITHER_INCREMENT) % 2**32
    return plan.real(state.dither >> 24) - 127.5


def update_exact(plan: CommonPlan, state: CommonState, z: Array, seen: Observation) -> None:
    forgetting, weight = plan.real(plan.sums_kept), seen.weight
    if not plan.lagged:
        dither = next_dither(plan, state)
        forgetting += plan.forgetting_dither * dither
        weight *= 1 + plan.weight_dither * dither
    weighted = scale(weight, z)
    # r ← λr + w·z·y
    state.r = mix(forgetting, state.r, seen.y, weighted)
    # A ← λA + w·zφᵀ
    (rank_one_update if plan.lagged else symmetric_update)(state.a, forgetting, weighted, seen.phi)

    rows = state.a.reshape(plan.snap_turns, plan.snap_length)
    row = in_turn(state.row_turn, len(rows))
    rows[row] = snap(rows[row])
    state.row_turn = row + 1


def toeplitz_entry(means: Array, a: int, tap: Array, b: int, lag: Array) -> Array:
    """The mean product of input a, `tap` steps ago, and input b, `lag` steps ago."""
    # R_ab(−τ) = R_ba(τ)
    apart = abs(lag - tap)
    return np.asarray(np.where(lag >= tap, means[a, b][apart], means[b, a][apart]))


def build_system(plan: CommonPlan, state: CommonState) -> None:
    """The system (13), from the correlation functions by (14)."""
    counted = state.counts > plan.tuning.least_count
    means = np.where(counted, state.input_sums / np.where(counted, state.counts, 1), 0)
    count = plan.config.instruments // 2
    lags, taps = np.arange(count)[:, None], [np.arange(each) for each in plan.term_counts]
    blocks = np.zeros((2, count, plan.terms), plan.real)
    for b in (INSULIN, CARBS):
        by_tap = [toeplitz_entry(means, a, taps[a], b, lags) for a in (INSULIN, CARBS)]
        blocks[b, :, : sum(plan.term_counts)] = np.concatenate(by_tap, axis=1)
    rows: Array = snap((state.counts[:count, None] * plan.per_noise) * blocks)
    rows = rows.reshape(2 * count, -1)
    # A = R·L
    state.a[: 2 * count, : plan.terms] = rows
    state.a = combine_rows(plan.basis, state.a[:, : plan.terms])
    # r = R_yz − R·ḡ
    state.r[: 2 * count] = snap(state.output_sums[: 2 * count] - dot_rows(rows, plan.mean))


def update_toeplitz(plan: CommonPlan, state: CommonState, z: Array, seen: Observation) -> None:
    """(9) for the six correlation functions."""
    forgetting, inputs = plan.config.forgetting, state.lags[:SEEN]
    for a in (INSULIN, CARBS):
        # R_ab(τ) ← λR_ab(τ) + w·a(k)·b(k − τ)
        now = seen.weight * inputs[a, 0]
        state.input_sums[a] = mix(forgetting, state.input_sums[a], now, inputs)
    # s(τ) ← λs(τ) + w, once lag τ has been seen
    state.counts = mix(forgetting, state.counts, seen.weight, state.lags[SEEN])
    # R_yz ← λR_yz + w·y·z
    y = snap((state.glucose - state.resting) * (seen.weight * plan.per_noise))
    state.output_sums = mix(forgetting, state.output_sums, y, z)
    build_system(plan, state)
