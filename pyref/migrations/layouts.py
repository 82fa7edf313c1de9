"""The members of each kind of version 1 state, in order, with their sizes in bytes.

A name with a leading underscore has no successor, so that part starts afresh.
"""

import math

from glucofir.pyref.config import Config
from glucofir.pyref.kernels import padded, tiled_size

Members = dict[str, int]

SHARED_COUNTERS = "_fingerprint started next_number minute_of_day pause reading_age"


def _each(names: str, size: int) -> Members:
    return dict.fromkeys(names.split(), size)


def _floats(config: Config, counters: str, reals: Members) -> Members:
    size, words = 8 if config.dtype == "float64" else 4, _each(f"{SHARED_COUNTERS} {counters}", 4)
    spare = {"_spare": 4} if size == 8 and len(words) % 2 else {}
    return words | spare | {name: size * count for name, count in reals.items() if count}


def _estimate(config: Config) -> Members:
    """The reals that every floating-point state starts with."""
    n, m = padded(config.unknowns), padded(config.instruments)
    lagged, sums = config.P is not None, config.solver != "rls"
    cascade, toeplitz = config.basis is not None, config.correlations == "toeplitz"
    longest = max(config.P or 0, *(() if cascade else (config.Mu, config.Md)), 0)
    lags = padded(longest + 1) if lagged or not cascade else 0
    return {
        **{"profile": 3, "scales": 2, "resting": 1, "glucose": 1},
        "cascade": cascade * padded(2 * config.stages),
        "lags": (2 + toeplitz) * lags,
        **{"input_sums": toeplitz * 4 * lags, "output_sums": toeplitz * m},
        "counts": toeplitz * lags,
        **{"r": sums * m, "a": sums * (m * n if lagged else tiled_size(n))},
        **{"q_inverse": tiled_size(m), "hessian": lagged * tiled_size(n)},
        **_each("inverse inverse_draft", (config.solver == "schulz") * n * n),
        **{"theta": n, "centre": n, "noise": 1, "noise_count": 1},
        "evidence": 12 if config.whitener else 4,
    }


def _whitener(config: Config) -> Members:
    channels = padded(config.unknowns) + 1
    return {"residuals": 3 * channels, "covariance": 9, "drift": 2, "slow_noise": 1}


def plain(config: Config) -> Members:
    """`paper` and `full`."""
    turn = "dither" if config.P is None else "column_turn"
    return _floats(config, f"ridge_turn {turn} row_turn _scrub_turn", _estimate(config))


def whitened(config: Config) -> Members:
    """The first `pump` and `cgm`."""
    window_minutes = max(15 // config.step_minutes, 1) * config.step_minutes
    slots = math.ceil(120 / window_minutes) + 1
    counters = "ridge_turn dither row_turn _scrub_turn settling _phase _slot _feature_turn"
    forecast = {"_forecast": 3 + 12 * slots + 96 + 48 + 4}
    return _floats(config, counters, _estimate(config) | _whitener(config) | forecast)


def guided(config: Config) -> Members:
    """`pump2`."""
    counters = (
        "_lineage ridge_turn _scrub_turn settling _phase _slot _feature_turn _unfinished "
        "pauses watch linked age"
    )
    own = {
        "_correction": 180 + 32 + 8 + 96 + 48 + 8,
        **{"uncovered": 1, "waiting": 1, "spent": 2, "maturity": 1, "recent": 2},
        **{"slopes": 3, "followers": 8, "_flows": 6, "day_mean": 1, "week_mean": 1, "habit": 24},
    }
    return _floats(config, counters, _estimate(config) | _whitener(config) | own)


def integer(config: Config) -> Members:
    """`tiny`, which has one size."""
    singles = (
        f"{SHARED_COUNTERS} _lineage resting glucose jumped pauses watch settling uncovered "
        "waiting readings noise slow_noise drift drift_variance growth ridge_turn weighed recent "
        "recent_explained age day_mean week_mean"
    )
    words = {
        **{"_turns": 6, "profile": 3, "scales": 2, "ratios": 2, "cascade": 16, "residuals": 27},
        **{"covariance": 9, "theta": 8, "inverse": 36, "spent": 2, "evidence": 11, "_slopes": 3},
        **{"followers": 8, "_flows": 6, "habit": 24, "_correction": 78 + 48 + 8},
        **{"marks": 6, "centre": 4, "_slots": 140 + 48 + 18 + 12},
    }
    return _each(singles, 4) | {name: 4 * count for name, count in words.items()}
