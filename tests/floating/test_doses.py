"""A dose keeps its effect on the forecast, planned or delivered."""

import numpy as np
import pytest

from glucofir.pyref.interface import Dose, Status

pytestmark = pytest.mark.slow
DAY, TWO_HOURS = 288, 24


def outlook(engine, *doses):
    status, out = engine.forecast(doses)
    assert status == Status.OK
    return out


def amounts(person):
    """Small enough to keep any patient's forecast inside the sensor's range."""
    return {"insulin_u": person.profile.daily_insulin_u / 50, "carbs_g": 10.0}


@pytest.mark.parametrize("day", [0, 20])
def test_a_dose_planned_and_a_dose_delivered_move_the_forecast_alike(people, day):
    for person in people:
        samples = person.samples[: person.calm_row(min(day, 18) * DAY + TWO_HOURS)]
        plain = person.after(samples)
        before = outlook(plain)["glucose_mmol"][-1]
        for which, (field, amount) in enumerate(amounts(person).items()):
            dosed = samples.copy()
            dosed[field][-1] += amount
            planned = outlook(plain, Dose(0, **{field: amount}))["glucose_mmol"][-1] - before
            delivered = outlook(person.after(dosed))["glucose_mmol"][-1] - before
            learned = amount * plain.responses()[1][which][TWO_HOURS - 1]
            assert delivered == pytest.approx(planned, rel=0.03)
            assert (-1, 1)[which] * planned > 0
            assert 0.5 <= planned / learned <= 1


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
            move = with_it["glucose_mmol"][1] - without["glucose_mmol"][1]
            assert move / response[steps + 12] > 0.4


def test_what_is_to_come_is_the_past_doses_through_the_responses(person):
    samples = person.samples[: 2 * DAY].copy()
    usual = np.float32(person.profile.basal_u_per_hour) * np.float32(5 / 60)
    samples["insulin_u"], samples["carbs_g"], samples["flags"] = usual, 0, 0
    samples["glucose_mmol"] = 8
    samples["insulin_u"][[-40, -7]] += [2, 1]
    samples["carbs_g"][-4] = 30
    engine = person.after(samples)
    insulin, carbs = engine.responses()[1]
    out = outlook(engine, Dose(0, 3, 50))  # planned doses are left out

    def further(response, lag):
        return response[lag + TWO_HOURS] - response[lag]

    expected = 2 * further(insulin, 39) + further(insulin, 6), 30 * further(carbs, 3)
    assert (out["insulin_to_come_mmol"], out["carbs_to_come_mmol"]) == pytest.approx(expected, 1e-3)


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
