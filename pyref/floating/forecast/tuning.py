"""The constants of the forecast."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SignalTuning:
    steepest_mmol: float = 3.0  # in one step
    # Five slopes, then the swing, the roughness and the spacing of the readings.
    follower_minutes: tuple[float, ...] = (8.0, 20.0, 40.0, 80.0, 160.0, 180.0, 60.0, 10.0)
    follower_starts: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0, 0.0, 0.15, 0.1, 1.0)
    widest_spacing: int = 4
    flow_minutes: tuple[float, float] = (15.0, 60.0)

    usual_mmol: float = 8.0
    low_mmol: float = 5.5
    high_mmol: float = 11.0
    # Each running mean starts as if it had so many steps behind it, and remembers so many.
    day_mean_steps: tuple[int, int] = (24, 144)
    week_mean_steps: tuple[int, int] = (72, 2016)
    habit_steps: tuple[int, int] = (864, 5760)
    young_steps: int = 1440
    limit: float = 6.0  # standard deviations


@dataclass(frozen=True)
class ForecastTuning:
    # People and loops answer their own doses, so the likely course has only part of the effect.
    dose_share: float = 0.53

    window_steps: int = 3  # the personal correction learns from one reading in each window
    memory_windows: float = 5760.0
    ridge: float = 250.0
    output_scales: tuple[float, float] = (1.5, 0.5)  # bring the nearest and furthest change near 1
    largest_errors_mmol: tuple[float, ...] = (2.5, 4.0, 4.5, 5.0)

    spreads: tuple[float, float] = (0.3, 3.0)  # the least and the greatest
    first_knot_mmol: float = 4.0
    knot_spacing_mmol: float = 2.0
    widths: tuple[float, float] = (0.4, 3.0)
    # A miss widens its side 19 times as much as a hit narrows it: one in twenty falls outside.
    widen: float = 1.019
    narrow: float = 0.999

    log_odds_per_mmol: float = 1.25  # of a low, for the fall that doses will make in 30 minutes
    largest_log_odds: float = 12.0
