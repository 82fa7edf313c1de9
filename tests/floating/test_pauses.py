"""Learning never starves silently, and a calibration's jump is no trend."""

import numpy as np
import pytest

from glucofir.pyref.interface import Flag, Pause

pytestmark = pytest.mark.slow
DAY, DROP = 288, "peak_drop_mmol_per_u"


def progress(engine):
    out = engine.read("learning")[1]
    assert out["learning"] == (out["pauses"] == 0) == (out["weight"] > 0)
    return out["pauses"], out["pause_minutes"]


@pytest.fixture
def calm(person):
    return person.samples[: person.calm_row(2 * DAY)].copy()


def test_a_skipped_tick_every_four_hours_costs_little(people):
    moves = []
    for person in people:
        ticks = np.arange(47, len(person.samples), 48)
        whole, holed = (
            person.after(each).summary()[1]
            for each in (person.samples, np.delete(person.samples, ticks))
        )
        assert holed["days"] > 0.8 * whole["days"]
        moves.append(holed[DROP]["value"] / whole[DROP]["value"])
    assert np.median(np.abs(np.log(moves))) < 0.08


def test_it_starts_paused(person, calm):
    assert progress(person.after(calm[:1])) == (Pause.STARTING, 235)
    assert progress(person.after(calm)) == (0, 0)


@pytest.mark.parametrize(("skipped", "minutes"), [(1, 15), (4, 60), (16, 240), (100, 240)])
def test_a_pause_grows_with_the_gap(person, calm, skipped, minutes):
    engine = person.after(np.delete(calm, range(-1 - skipped, -1)))
    assert progress(engine) == (Pause.SKIPPED, minutes)


@pytest.mark.parametrize(("bolus_row", "expected"), [(-9, (0, 0)), (-8, (Pause.SKIPPED, 240))])
def test_a_gap_that_swallows_a_meals_bolus_gets_the_whole_pause(person, calm, bolus_row, expected):
    calm["carbs_g"][-6] = 50
    calm["insulin_u"][bolus_row] += person.profile.daily_insulin_u / 10
    assert progress(person.after(np.delete(calm, -8))) == expected


@pytest.mark.parametrize(
    ("flags", "rows", "expected"),
    [
        (Flag.NO_INSULIN, 1, (Pause.NO_INSULIN, 15)),
        (Flag.NO_INSULIN | Flag.NO_CARBS, 2, (Pause.NO_INSULIN | Pause.NO_CARBS, 30)),
        (Flag.NO_CARBS, 500, (Pause.NO_CARBS, 240)),
        (Flag.NO_GLUCOSE, 6, (0, 0)),
        (Flag.NO_GLUCOSE, 7, (Pause.NO_READING, 0)),
    ],
)
def test_a_pause_says_why(person, calm, flags, rows, expected):
    calm["flags"][-rows:] |= flags.value
    assert progress(person.after(calm)) == expected


@pytest.mark.parametrize("mgdl", [40, 400])
def test_a_reading_at_the_end_of_the_scale_teaches_nothing(person, calm, mgdl):
    calm["glucose_mmol"][-1] = mgdl / 18.016
    assert progress(person.after(calm)) == (Pause.SENSOR_PINNED, 0)


def test_an_unexplained_bolus_shows_in_the_weight(person, calm):
    before = person.after(calm).read("learning")[1]["weight"]
    calm["insulin_u"][-2] += person.profile.daily_insulin_u / 5
    assert person.after(calm).read("learning")[1]["weight"] < 0.01 * before


@pytest.mark.parametrize("jump", [-1.0, 1.0])
def test_a_calibration_is_a_new_level_and_no_trend(person, calm, jump):
    def ahead(samples):
        return person.after(samples).forecast()[1]["glucose_mmol"][0]

    calm["glucose_mmol"][-48:] = 8 + np.arange(48) % 2 / 100  # or the sensor would be stuck
    jumped = calm.copy()
    jumped["glucose_mmol"][-48:-1] -= jump
    flagged = jumped.copy()
    flagged["flags"][-1] |= Flag.CALIBRATION.value
    assert ahead(flagged) == pytest.approx(ahead(calm), abs=0.15)
    assert (ahead(jumped) - ahead(flagged)) / jump > 0.15
