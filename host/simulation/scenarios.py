"""How the patients live, and how well that is recorded."""

from dataclasses import dataclass, fields, replace

from glucofir.base.errors import InputError
from glucofir.records.record import MGDL_PER_MMOL
from glucofir.simulation.body import STEP_MINUTES

MAX_DAYS = 1000
_UPPER_LIMITS = {
    "days": MAX_DAYS,
    "snack_share": 1,
    "unlogged_snack_share": 1,
    "outlier_share": 1,
    "drift": 0.9,
    "meal_size_spread": 1,
    "carb_error": 1,
    "dose_spread": 1,
    "record_error": 1,
    "carb_log_error": 1,
    "settings_error": 1,
    "sensitivity_spread": 0.5,
    "sensitivity_step": 3,
    "disturbance_mgdl_per_min": 2,
}


@dataclass(frozen=True)
class Scenario:
    """The defaults are the `paper` scenario. Change any with `dataclasses.replace`.

    A relative spread or error is the standard deviation of a logarithm; one in minutes or mg/dL is
    a plain standard deviation.
    """

    days: float = 15

    # Three meals a day, and up to three snacks.
    meal_size_spread: float = 0.35
    meal_time_minutes: float = 30
    meal_grid_minutes: int = 0  # if given, a meal moves back to a multiple of this
    snack_share: float = 1.0
    unlogged_snack_share: float = 0.0  # these get no bolus either
    carb_error: float = 0.0  # in the count, which both the bolus and the log follow
    log_time_minutes: float = 0.0
    treats_lows: bool = False  # with carbs that are never logged; the liver opposes deep ones

    # Insulin.
    bolus_time_minutes: float = 20
    dose_spread: float = 0.2  # the dose taken, and recorded, against the calculator's
    settings_error: float = 0.0  # in ratio and correction factor; a third of it in basal
    corrects_highs: bool = False  # between meals
    closed_loop: bool = False

    # The body.
    drift: float = 0.0  # amplitude of slow waves in sensitivity and stomach speed
    sensitivity_spread: float = 0.0  # from day to day
    sensitivity_step: float = 1.0  # a lasting factor ...
    sensitivity_step_day: float = 0.0  # ... from this day on
    disturbance_mgdl_per_min: float = 0.0  # slow and unexplained, with a rise at dawn

    # The record.
    record_error: float = 0.0  # in every amount as written down; the run is unchanged
    carb_log_error: float = 0.0  # in carbs alone: the bolus knows more of the meal than the log
    sensor_period_minutes: int = 5
    white_noise_mgdl: float = 0.1 * MGDL_PER_MMOL
    slow_noise_mgdl: float = 0.0
    gaps_per_day: float = 0.0
    outlier_share: float = 0.0
    compression_lows_per_night: float = 0.0
    commercial_sensor: bool = False  # whole mg/dL from 40 to 400, and a warm-up every ten days

    def __post_init__(self) -> None:
        for field in fields(self):
            value, limit = getattr(self, field.name), _UPPER_LIMITS.get(field.name, 1440)
            if not 0 <= value <= limit:
                raise InputError(f"{field.name} must be from 0 to {limit}, got {value}")
        if self.sensitivity_step == 0:
            raise InputError("sensitivity_step must be above 0")
        check_period("sensor_period_minutes", self.sensor_period_minutes)


def check_period(name: str, minutes: int) -> None:
    if not 0 < minutes <= 1440 or minutes % STEP_MINUTES:
        raise InputError(f"{name} must be a multiple of {STEP_MINUTES} up to 1440, got {minutes}")


_DRIFT = Scenario(drift=0.25)
_ORDINARY = Scenario(
    days=30,
    meal_time_minutes=45,
    snack_share=0.6,
    unlogged_snack_share=0.5,
    carb_error=0.2,
    log_time_minutes=10,
    treats_lows=True,
    bolus_time_minutes=15,
    dose_spread=0.0,
    settings_error=0.15,
    corrects_highs=True,
    sensitivity_spread=0.1,
    disturbance_mgdl_per_min=0.42,
    white_noise_mgdl=2.0,
    slow_noise_mgdl=7.0,
    gaps_per_day=0.7,
    commercial_sensor=True,
)
_CARELESS = replace(_ORDINARY, carb_log_error=0.3)

SCENARIOS = {
    "paper": Scenario(),
    "paper-stated": Scenario(bolus_time_minutes=0, dose_spread=0),
    "drift": _DRIFT,
    "outliers": replace(_DRIFT, outlier_share=0.02),
    "input-errors": replace(_DRIFT, record_error=0.1),
    "ordinary": _ORDINARY,
    "closed-loop": replace(_ORDINARY, closed_loop=True),
    "careless": _CARELESS,
    "careless-closed-loop": replace(_CARELESS, closed_loop=True),
}
