"""A dose keeps its effect on the forecast, planned or delivered."""

import numpy as np
import pytest

from glucofir.pyref.forecasting import DOSE_SHARE
from glucofir.pyref.interface import Dose, Flag, Status

pytestmark = pytest.mark.slow
DAY, TWO_HOURS = 288, 24


def outlook(engine, *doses):
    status, out = engine.forecast(doses)
    assert status == Status.OK
    return out


def at_two_hours(engine, *doses):
    out = outlook(engine, *doses)
    return np.array([out["glucose_mmol"][-1], out["untreated_mmol"][-1]])


def amounts(person):
    """Small enough to keep any patient's forecast inside the sensor's range."""
    return {"insulin_u": person.profile.daily_insulin_u / 50, "carbs_g": 10.0}


@pytest.mark.parametrize("day", [0, 20])
def test_a_dose_planned_and_a_dose_delivered_move_the_forecast_alike(people, day):
    for person in people:
        samples = person.samples[: person.calm_row(min(day, 18) * DAY + TWO_HOURS)]
        plain = person.after(samples)
        before = at_two_hours(plain)
        for which, (field, amount) in enumerate(amounts(person).items()):
            dosed = samples.copy()
            dosed[field][-1] += amount
            planned = at_two_hours(plain, Dose(0, **{field: amount})) - before
            delivered = at_two_hours(person.after(dosed)) - before
            # The forecast's responses are a few hours older than these.
            learned = amount * plain.responses()[1][which][TWO_HOURS]
            assert delivered == pytest.approx(planned, abs=1e-5)
            assert planned == pytest.approx([DOSE_SHARE * learned, learned], rel=0.25)


def test_a_bolus_is_not_forgotten_as_it_starts_to_act(people):
    """Glucose does as the learned response says. The forecast must lie lower all the while."""
    for person in people:
        row, units = person.calm_row(18 * DAY), amounts(person)["insulin_u"]
        response = units * person.after(person.samples[:row]).responses()[1][0]
        for steps in (3, 6, 12, 18):
            plain, dosed = (
                person.samples[: row + steps + 1],
                person.samples[: row + steps + 1].copy(),
            )
            dosed["insulin_u"][row] += units
            dosed["glucose_mmol"][row:] += response[: steps + 1]
            with_it, without = (outlook(person.after(each)) for each in (dosed, plain))
            for curve, least in (("glucose_mmol", 0.35), ("untreated_mmol", 0.7)):
                assert with_it[curve][1] - without[curve][1] < least * response[steps + 12]


@pytest.mark.parametrize("keys", [{}, {"step_minutes": 1, "stages": 10}, {"step_minutes": 60}])
def test_planned_doses_have_their_whole_effect_in_the_untreated_course(person, keys):
    """At first the forecast's responses are those that `responses` gives."""
    engine = person.after(person.samples[:0], **keys)
    step = engine.plan.config.step_minutes
    insulin, carbs = engine.responses()[1]
    engine.trace(person.samples_for(engine.plan.config)[:1], [])
    planned = outlook(engine, Dose(0, 1.5), Dose(60, -0.5, 20), Dose(120, 9, 90))
    plain = outlook(engine)
    expected = 1.5 * insulin[120 // step] - 0.5 * insulin[60 // step] + 20 * carbs[60 // step]
    moves = planned["untreated_mmol"] - plain["untreated_mmol"]
    assert moves[[1, 3]] == pytest.approx([1.5 * insulin[60 // step], expected], abs=1e-4)
    for past_alone in ("insulin_to_come_mmol", "carbs_to_come_mmol"):
        assert planned[past_alone] == plain[past_alone]


def test_horizons_count_from_now_however_old_the_reading_is(person):
    """After 30 minutes without a reading, each horizon stands where the next one stood."""
    samples = person.samples[: person.calm_row(10 * DAY) + 6].copy()
    samples["glucose_mmol"][-18:-6] = np.linspace(16, 11, 12)
    samples["insulin_u"][-6:] = person.profile.basal_u_per_hour / 12
    samples["flags"][-6:] = Flag.NO_GLUCOSE
    fresh, old = outlook(person.after(samples[:-6])), outlook(person.after(samples))
    assert fresh["glucose_mmol"][1] < fresh["glucose_mmol"][0] - 0.2
    for curve in ("glucose_mmol", "low_mmol", "high_mmol", "untreated_mmol"):
        assert old[curve][:-1] == pytest.approx(fresh[curve][1:], abs=0.15)
    assert old["low_risk"] > fresh["low_risk"]


def test_an_unknown_dose_is_flagged_and_widens_the_band(person):
    samples = person.samples[: person.calm_row(10 * DAY)].copy()
    samples["carbs_g"][-10] = 0
    known = outlook(person.after(samples))
    samples["flags"][-10] |= Flag.NO_CARBS.value
    unknown = outlook(person.after(samples))
    assert (known["doses_missing"], unknown["doses_missing"]) == (0, 1)
    for upper, lower in (("high_mmol", "low_mmol"), ("untreated_mmol", "untreated_low_mmol")):
        assert np.all(unknown[upper] - unknown[lower] > 1.1 * (known[upper] - known[lower]))


def test_a_suspension_raises_the_forecast_and_lowers_the_risk(person):
    engine = person.after(person.samples[: person.calm_row(10 * DAY)])
    quarter = person.profile.basal_u_per_hour / 4
    plain = outlook(engine)
    suspended, doubled = (
        outlook(engine, *(Dose(minutes, sign * quarter) for minutes in range(0, 120, 15)))
        for sign in (-1, 1)
    )
    rise = suspended["glucose_mmol"] - plain["glucose_mmol"]
    assert rise[-1] > 0.05 and np.all(np.diff(rise) > 0) and rise[0] >= 0
    assert rise == pytest.approx(plain["glucose_mmol"] - doubled["glucose_mmol"], abs=1e-4)
    assert suspended["low_risk"] <= plain["low_risk"] <= doubled["low_risk"]
    assert engine.forecast([Dose(0, 0, -1)])[0] == Status.BAD_INPUT
