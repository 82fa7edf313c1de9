"""The C against the method in plain float64, which shares none of its arithmetic."""

import numpy as np
import pytest

from glucofir import configure
from glucofir.pyref.forecasting import BELOW, HORIZONS, NARROW, WIDEN
from glucofir.pyref.interface import MGDL_PER_MMOL, Flag
from glucofir.training.engine.forecast import outlooks
from glucofir.training.engine.readings import readings_of
from glucofir.training.engine.run import observe
from glucofir.training.engine.signals import inputs_of

pytestmark = pytest.mark.slow
DAY = 288
SIXTEEN_BITS = 0.01  # the networks' rounding in any dtype, in mmol/L or as a probability


def eventful(samples):
    """Five days with all that a sample can say."""
    samples = samples[: 5 * DAY].copy()
    flags = samples["flags"]
    flags[300] |= Flag.NO_INSULIN.value
    samples["carbs_g"][97:103], samples["insulin_u"][60:110] = 10, 0  # beside a gap
    flags[400:420] |= Flag.NO_CARBS.value
    flags[500] |= Flag.CALIBRATION.value
    samples["glucose_mmol"][500:600] += 1.5
    flags[600] |= Flag.NEW_SENSOR.value
    flags[np.arange(700, 900).reshape(-1, 4)[:, 1:]] |= Flag.NO_GLUCOSE.value
    flags[950:970] |= Flag.NO_GLUCOSE.value
    samples["carbs_g"][1000], samples["insulin_u"][1150] = 400, 15
    samples["glucose_mmol"][1200:1206] = 2.2
    return np.delete(samples, [100, 200, 201, 202, *range(1250, 1280)])


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-5), ("float32", 0.02)])
def test_the_c_follows_the_oracle(person, dtype, tolerance):
    config = configure("pump", dtype=dtype)
    samples = eventful(person.samples_for(config))
    (seen,) = observe(config, [person.profile], [samples])
    engine = person.after(samples[:0], dtype=dtype)
    readings = readings_of(engine.plan, samples)
    expected = outlooks(config.model, readings, inputs_of(readings), seen.doses)
    _, found = engine.trace(samples, ["forecast", "learning"])
    ahead, fresh = found["forecast"], seen.steps.fresh

    def close(actual, wanted, least=0.0):
        np.testing.assert_allclose(actual, wanted, rtol=0, atol=max(tolerance, least))

    assert np.array_equal(ahead["glucose_mmol"][:, 0] > 0, fresh)
    for name in ("glucose_mmol", "untreated_mmol"):
        close(ahead[name][fresh], getattr(expected, name)[fresh], SIXTEEN_BITS)
    # Rounding decides whether a reading on the band's very edge widens it, by one step.
    one_step = (WIDEN / NARROW - 1) * (expected.high_mmol - expected.low_mmol)[fresh]
    for name in ("low_mmol", "high_mmol", "untreated_low_mmol"):
        apart = np.abs(ahead[name] - getattr(expected, name))[fresh]
        assert (apart < SIXTEEN_BITS + one_step).all()
        assert (apart < SIXTEEN_BITS).mean() > 0.8
    low_risks = expected.risk(BELOW, 70 / MGDL_PER_MMOL, 30)
    close(ahead["low_risk"][fresh], low_risks[fresh], SIXTEEN_BITS)
    for which, name in enumerate(("insulin_to_come_mmol", "carbs_to_come_mmol")):
        close(ahead[name][fresh], seen.doses.to_come_mmol[fresh, which, HORIZONS - 1])
    assert np.array_equal(ahead["doses_missing"][fresh], seen.doses.missing[fresh])
    assert np.array_equal(found["learning"]["pause_minutes"] > 0, seen.steps.paused)
    close(engine.summary()[1]["recent_sensitivity"]["value"], seen.recent_sensitivity[-1])


def test_a_cohort_is_observed_as_each_person_alone(people):
    config, pair = configure("pump"), people[:2]
    records = [eventful(pair[0].samples)[:450], pair[1].samples[:200]]
    together = observe(config, [each.profile for each in pair], records)
    (alone,) = observe(config, [pair[1].profile], records[1:])
    np.testing.assert_allclose(together[1].doses.to_come_mmol, alone.doses.to_come_mmol, atol=1e-9)
