"""Each score, on records whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest

import glucofir
from glucofir.identification.hindsight import causal_basal
from glucofir.identification.lows import Crossings, Tally
from glucofir.pyref.api.crossing import Crossing, Side
from glucofir.pyref.forecasting import DOSE_SHARE
from glucofir.records import Record
from glucofir.studies.evaluation import tracking
from glucofir.studies.evaluation.bands import held_by_age, judge_bands
from glucofir.studies.evaluation.doses import Moves, dose_moves, judge_doses
from glucofir.studies.evaluation.faults import FAULTS, START, spoiled
from glucofir.studies.evaluation.forecasts import judge_forecasts
from glucofir.studies.evaluation.fortnights import Pair, fortnights_of, judge_fortnights
from glucofir.studies.evaluation.low_warnings import (
    NIGHT,
    alarm_risks,
    area_under_roc,
    caught_at,
    judge_lows,
)
from glucofir.studies.evaluation.risks import risks_by_row
from glucofir.studies.evaluation.robustness import judge_faults
from glucofir.studies.evaluation.steps import judge_steps

pytestmark = pytest.mark.slow

DAY = 288
NAN = np.nan


@pytest.fixture(scope="module")
def result(patient):
    return glucofir.identify(patient.record.rows(0, 8 * DAY))


def record_of(glucose=None, basal=None):
    rows = len(basal if glucose is None else glucose)
    time = np.datetime64("2024-03-18T00:00") + np.arange(rows) * np.timedelta64(5, "m")
    columns = (glucose, basal, None, None, None)
    return Record(time, 5, *(np.full(rows, NAN) if x is None else np.array(x) for x in columns))


def test_only_a_basal_of_hourly_means_is_delayed():
    rates = np.random.default_rng(0).uniform(0.02, 0.2, 7 * DAY)
    hourly = record_of(basal=np.repeat(rates[: 7 * 24], 12))
    delayed = causal_basal(hourly).basal_u
    assert np.isnan(delayed[:11]).all()
    np.testing.assert_array_equal(delayed[11:], hourly.basal_u[:-11])
    schedule = np.tile(np.repeat(rates[:24], 12), 7)
    for basal in (rates, schedule, np.full(DAY, 0.1), np.full(DAY, NAN), rates[:1]):
        record = record_of(basal=basal)
        assert causal_basal(record) is record


def lows_by_loops(glucose, warned):
    def under(rows):
        return any(glucose[k] < 70 for k in rows if 0 <= k < len(glucose))

    def watched(k):
        return k >= 0 and glucose[k] >= 70 and np.isfinite(glucose[k + 1 : k + 7]).any()

    lows = caught = early = alarms = false_alarms = 0
    last_alarm = -6
    for row in range(len(glucose)):
        before = range(row - 6, row)
        if under([row]) and not under(before) and any(map(watched, before)):
            lows += 1
            caught += any(watched(k) and warned[k] for k in before)
            early += any(watched(k) and warned[k] for k in before[:4])
        if watched(row) and warned[row] and row - last_alarm >= 6:
            last_alarm, alarms = row, alarms + 1
            false_alarms += not under(range(row + 1, row + 7))
    read = sum(np.isfinite(glucose[max(row - 2, 0) : row + 1]).any() for row in range(len(glucose)))
    return Tally(lows, caught, alarms, false_alarms, read / DAY, early)


@pytest.mark.parametrize("missing", [0, 0.7])
def test_lows_against_plain_loops(missing):
    random = np.random.default_rng(1)
    glucose = 90 + 35 * np.sin(np.cumsum(random.normal(0, 0.25, 3000)))
    glucose[random.random(3000) < missing] = NAN
    warned = random.random(3000) < 0.2
    tally = Crossings.of(record_of(glucose.round())).tally(warned)
    assert tally == pytest.approx(lows_by_loops(glucose.round(), warned))
    assert tally == Crossings.of(record_of(320 - glucose.round()), 250).tally(warned)
    assert (
        0 < tally.caught_early < tally.caught < tally.lows and 0 < tally.false_alarms < tally.alarms
    )


def test_a_consensus_event_lasts_15_minutes_and_ends_after_15():
    story = "......__......___..___...___......_._____......_  _  .  "
    glucose = [{".": 100, "_": 60, " ": NAN}[each] for each in story]
    lows = Crossings.of(record_of(glucose))
    assert lows.starts.tolist() == [6, 14, 34, 47]
    assert lows.events().starts.tolist() == [14, 25, 36, 47]


def test_the_area_under_the_curve_counts_pairs():
    happened = np.array([False, False, True, True])
    assert area_under_roc(np.array([1.0, 3, 3, 4]), happened) == 3.5 / 4


def test_foresight_catches_every_low_and_chance_few():
    glucose = np.where(np.arange(60 * DAY) % DAY == 100, 60.0, 120.0)
    lows, chance = Crossings.of(record_of(glucose)), np.random.default_rng(2).random(len(glucose))
    assert caught_at(1, [lows], [lows.coming + chance]) == (1, 1)
    assert caught_at(1, [lows], [chance])[0] < 0.1  # 6 rows in 288 are expected


def test_a_calibrated_risk_is_found_to_be(result):
    random, rows = np.random.default_rng(3), 7 * 4000
    risk = np.repeat(random.random(rows // 7), 7)
    glucose = np.tile([120, NAN, NAN, 120, NAN, NAN, NAN], rows // 7)
    glucose[3::7] = np.where(random.random(rows // 7) < risk[::7], 60, 120)
    risk[3::7] = NAN
    given = replace(result, record=record_of(glucose), low_risk=risk, low_warning=1.0 * (risk > 2))
    scores = judge_lows([given])
    for least in (5, 20, 50):
        assert scores[f"followed_from_{least}"] == pytest.approx(scores[f"risk_from_{least}"], 0.2)
    assert (scores["lows_warned"], scores["false_alarms_a_day"]) == (0, 0)


def test_forecast_scores_of_a_known_error(result):
    """Off by 4 mg/dL on the first day, and by 3 after day 3, with a band that is too high."""
    glucose = result.record.glucose_mgdl
    error = np.repeat([4, 50, 3], [DAY, 2 * DAY, 5 * DAY])
    made = {minutes: np.roll(glucose, -minutes // 5) + error for minutes in (30, 60, 120)}
    given = replace(
        result,
        forecast_mgdl=made,
        forecast_low_mgdl={minutes: each - 2 for minutes, each in made.items()},
        forecast_high_mgdl={minutes: each + 2 for minutes, each in made.items()},
    )
    scores = judge_forecasts(given) | judge_bands([given])
    held = np.sqrt(np.nanmean((glucose[12 : DAY + 12] - glucose[:DAY]) ** 2))
    assert (scores["rmse_60"], scores["band_60"]) == pytest.approx((3, 0))
    assert scores["first_day_of_held_60"] == pytest.approx(4 / held)
    assert scores["of_ridge_60"] == pytest.approx(3 / scores["ridge_60"])
    assert (scores["under_band_middle_60"], scores["over_band_middle_60"]) == (1, 0)


def test_a_planned_and_a_delivered_dose_make_the_same_share_of_the_learned_response(result):
    for moves in dose_moves(result).values():
        assert moves.delivered == pytest.approx(moves.planned, rel=0.01)
        assert moves.planned == pytest.approx(DOSE_SHARE * moves.learned, rel=0.1)


def test_risks_by_row_are_those_of_the_outlook_and_a_night_is_asked_about_once(result):
    low, rows = Crossing(Side.BELOW, 30, 70 / 18.016), np.arange(len(result.record))
    asked = rows >= 3 * DAY  # before, `identify` runs on a profile that knows no later day
    found = risks_by_row(result, {low: asked})[low]
    np.testing.assert_allclose(found, np.where(asked, result.low_risk, NAN), atol=1e-6)
    nights = np.flatnonzero(np.isfinite(alarm_risks(result)[NIGHT]))
    assert 5 <= len(nights) == len(set(nights // DAY))
    assert set(nights % DAY // 12) == {23}


def test_every_age_of_a_reading_is_scored(result):
    held = held_by_age(result)
    assert all(len(held[f"band_aged_{age}_60"]) >= 30 for age in range(0, 35, 5))
    assert 0.8 < np.concatenate([held[f"band_aged_{age}_30"] for age in (20, 25, 30)]).mean() < 1


def test_another_step_forecasts_as_well_on_the_same_readings(result, monkeypatch):
    monkeypatch.setattr("glucofir.studies.evaluation.steps.STEPS", (3, 20))
    scores = judge_steps(result.record, result.config)
    assert [scores[f"step_{step}_on_same"] for step in (3, 20)] == pytest.approx([1, 1], abs=0.03)
    assert scores["step_20_on_all"] == pytest.approx(1, abs=0.1)


def test_the_dose_test_names_the_worst_person():
    people = [
        {"insulin": Moves(-1, -1.05, -2), "carb": Moves(1, 1, 2)},
        {"insulin": Moves(-1, -0.8, -2), "carb": Moves(1, -1, 2)},
    ]
    scores = judge_doses(people)
    keys = ("right_way", "alike", "most_apart", "least_share")
    assert [scores[f"insulin_dose_{key}"] for key in keys] == pytest.approx([1, 0.5, 0.2, 0.4])
    assert scores["carb_dose_right_way"] == 0.5


def test_fortnights(patient, result):
    assert fortnights_of(result) is None
    once = patient.record.rows(0, 14 * DAY)
    columns = ("glucose_mgdl", "basal_u", "bolus_u", "carbs_g")
    twice = replace(
        patient.record.rows(0, 28 * DAY), **{c: np.tile(getattr(once, c), 2) for c in columns}
    )
    (first, second), overlap = fortnights_of(glucofir.identify(twice))
    assert (first, overlap) == (pytest.approx(second, rel=0.01), 1)
    scores = judge_fortnights([Pair((x, 1.2 * x), float(x > 1)) for x in (0.5, 1, 2, 3)])
    assert list(scores.values()) == pytest.approx([4, 0.2, 1, 0.5])


def test_each_fault_spoils_a_copy(patient):
    def table(record):
        return np.nan_to_num([record.glucose_mgdl, record.basal_u, record.bolus_u, record.carbs_g])

    clean = table(patient.record)
    for name, fault in FAULTS.items():
        changed = np.flatnonzero((table(spoiled(patient, fault)) != clean).any(axis=0))
        assert (len(changed) > 0) == (name != "none")
        assert (changed < START).any() == name.startswith(("always", "unlogged"))
    np.testing.assert_array_equal(table(patient.record), clean)


def test_a_fault_is_scored_as_a_run_that_ends_on_that_day(patient):
    def drop(name, days):
        record = spoiled(patient, FAULTS[name]).rows(0, START + days * DAY)
        return glucofir.identify(record).summary.peak_drop_mmol_per_u.value

    scores = judge_faults([patient], glucofir.configure(), ["phantom_bolus", "unlogged_meals"])
    for name, days in (("phantom_bolus", 7), ("unlogged_meals", 1)):
        move = drop(name, days) / drop("none", days) - 1
        assert scores[name][f"move_{days}"] == pytest.approx(move)
    assert -0.1 < scores["phantom_bolus"]["move_1"] < 0


def test_tracking_scores_of_an_estimate_with_a_known_lag(monkeypatch):
    """It makes half of any change in 4.5 days, and the recent sensitivity shows the rest."""
    since = np.maximum(np.arange(1, tracking.DAYS + 1) - tracking.CHANGE_DAY, 0)

    def by_day(factor, _):
        drop = 1 + (factor - 1) * (1 - 0.5 ** (since / 4.5))
        return np.array([[2 * drop], [np.where(since, factor, 1) / drop]])

    monkeypatch.setattr(tracking, "_by_day", by_day)
    scores = tracking.judge_tracking({factor: factor for factor in (1.0, 0.7, 1.3)}, None)
    for name, change in (("less_sensitive", -0.3), ("more_sensitive", 0.3)):
        assert scores[f"{name}_move"] == pytest.approx(change, abs=1e-3)
        assert scores[f"{name}_days"] == 5
        assert 0.6 < scores[f"{name}_recent"] / change < 0.85
