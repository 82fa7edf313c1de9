"""The shipped model on simulated patients, of whom it saw none."""

import numpy as np
import pytest

from glucofir import configure, identify
from glucofir.studies.evaluation.forecasts import judge_forecasts
from glucofir.studies.evaluation.low_warnings import judge_lows

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def results(people):
    return [identify(person.run.record, configure("pump")) for person in people]


def ending_in(person, readings):
    samples = person.samples[: person.calm_row(288)].copy()
    samples["glucose_mmol"][-len(readings) :] = readings
    return person.after(samples).forecast()[1]


def test_it_beats_the_last_value_from_the_first_day_and_its_band_holds(results):
    scores = [judge_forecasts(result) for result in results]
    own, held = (sum(each[f"first_day_{name}_60"] for each in scores) for name in ("rmse", "held"))
    assert own < held
    for minutes in (30, 60, 120):
        # The ridge fits these bodies and their doses. The networks know only real people's glucose.
        assert np.mean([each[f"of_ridge_{minutes}"] for each in scores]) < 1.15
        assert np.mean([each[f"band_{minutes}"] for each in scores]) == pytest.approx(0.9, abs=0.04)


def test_it_warns_of_most_lows(results):
    scores = judge_lows(results)
    assert scores["lows"] > 50
    assert scores["lows_warned"] > 0.8 and scores["false_alarms_a_day"] < 1.5


def test_a_fall_towards_a_low_is_warned_of_and_a_rise_from_it_is_not(person):
    falling, rising, steady = (
        ending_in(person, np.linspace(*ends, 12)) for ends in ((9.5, 4.4), (3.0, 5.5), (8, 8))
    )
    assert [each["low_warning"] for each in (falling, rising, steady)] == [1, 0, 0]
    assert steady["low_risk"] < 0.01 and falling["low_risk"] > 0.3


def test_the_band_follows_the_level_and_leans_up_near_a_low(person):
    low, high = (ending_in(person, np.full(24, level)) for level in (4.5, 15))
    assert np.all(high["high_mmol"] - high["low_mmol"] > low["high_mmol"] - low["low_mmol"])
    above, below = low["high_mmol"] - low["glucose_mmol"], low["glucose_mmol"] - low["low_mmol"]
    assert np.all(above > 1.1 * below)
