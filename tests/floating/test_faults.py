"""No few hours may move the estimate far, and yet a lasting change is seen."""

import numpy as np
import pytest

from glucofir.pyref.interface import Doubt

pytestmark = pytest.mark.slow
DAY = 288
AFTERNOON = 18 * DAY + 15 * 12


def drop(engine):
    return engine.summary()[1]["peak_drop_mmol_per_u"]["value"]


def moves(people, spoil):
    found = []
    for person in people:
        spoiled = person.samples.copy()
        spoil(spoiled, person)
        found.append(drop(person.after(spoiled)) / drop(person.after(person.samples)))
    return abs(np.array(found) - 1)


def phantom_bolus(samples, person):
    samples["insulin_u"][AFTERNOON] += person.profile.daily_insulin_u / 4


def phantom_meal_bolus(samples, person):
    """With carbs to cover it, so that only the budget stands against it."""
    phantom_bolus(samples, person)
    samples["carbs_g"][AFTERNOON] += 40


def unlogged_meals(samples, person):
    for day in samples["carbs_g"].reshape(-1, DAY)[::3]:
        day[day.argmax()] = 0


def mistyped_meal(samples, person):
    samples["carbs_g"][AFTERNOON] = 450


@pytest.mark.parametrize(
    ("spoil", "limit"),
    [
        (phantom_bolus, 0.1),
        (phantom_meal_bolus, 0.12),
        (unlogged_meals, 0.15),
        (mistyped_meal, 0.05),
    ],
)
def test_a_wrong_log_moves_the_drop_little(people, spoil, limit):
    assert np.median(moves(people, spoil)) < limit


def test_the_drop_is_near_the_truth(people):
    errors = [
        drop(person.after(person.samples)) / person.run.truth.peak_drop_mmol_per_u - 1
        for person in people
    ]
    assert np.median(np.abs(errors)) < 0.2


def test_recent_sensitivity_sees_a_change_before_the_slow_estimate_does(people):
    """For four days each unit beyond the basal is logged as two, so it seems half as strong."""
    recent, slow = [], []
    for person in people:
        weak, usual = person.samples.copy(), person.profile.basal_u_per_hour / 12
        weak["insulin_u"][-4 * DAY :] += np.maximum(weak["insulin_u"][-4 * DAY :] - usual, 0)
        before, after = (person.after(each).summary()[1] for each in (person.samples, weak))
        figure = after["recent_sensitivity"]
        assert figure["known"] and figure["low"] < figure["value"] < figure["high"]
        recent.append(figure["value"] / before["recent_sensitivity"]["value"])
        slow.append(
            after["peak_drop_mmol_per_u"]["value"] / before["peak_drop_mmol_per_u"]["value"]
        )
    assert np.median(recent) < 0.9
    assert np.median(np.multiply(recent, slow)) < np.median(slow) - 0.08


@pytest.mark.parametrize("rows", [-12, 12])
def test_doses_that_are_stamped_an_hour_off_are_not_trusted(people, rows):
    doubts = []
    for person in people:
        shifted = person.samples.copy()
        for field in ("insulin_u", "carbs_g"):
            shifted[field] = np.roll(shifted[field], rows)
        doubts.append(int(person.after(shifted).summary()[1]["doubts"]))
    assert all(doubts)
    assert np.mean([bool(each & Doubt.CLOCKS_DISAGREE) for each in doubts]) >= 0.5
