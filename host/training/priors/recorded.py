"""The people of a prior, from what `pump` learns of their records."""

from glucofir.base.errors import InputError
from glucofir.identification.result import Identification
from glucofir.identification.run import identify
from glucofir.pyref.config import resolve
from glucofir.pyref.presets import PRESETS
from glucofir.pyref.prior import Curves
from glucofir.records.record import Record
from glucofir.training.priors.statistics import MINUTES, Person, on_grid

# With one of these doubts, what comes out is mostly the prior that went in.
NOTHING_LEARNED = ("too_few_days", "no_boluses", "no_meals")


def recorded_person(record: Record) -> Person:
    """Raises InputError for a record that teaches too little."""
    last_lag = int(MINUTES[-1]) // PRESETS["pump"]["step_minutes"] - 1
    config = resolve("pump", Mu=last_lag, Md=last_lag)
    whole = identify(record, config)
    for code in NOTHING_LEARNED:
        if code in whole.summary.doubts:
            raise InputError(whole.summary.doubts[code])
    half = len(record) // 2
    earlier, later = (
        _curves(identify(part, config, **vars(whole.profile)))
        for part in (record.rows(0, half), record.rows(half, len(record)))
    )
    return Person(whole.profile.daily_insulin_u, _curves(whole), earlier, later, 12 * record.days)


def _curves(result: Identification) -> Curves:
    return on_grid([result.insulin_response, result.carb_response], result.config.step_minutes)
