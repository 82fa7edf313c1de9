"""Readings at a step's edge, from a fast sensor, and beyond the sensor's range."""

import random

import numpy as np
import pytest
from journal.devices import (
    DEVICE_PRESETS,
    HOUR,
    MIDNIGHT,
    OK,
    STEP,
    WINDOW,
    events,
    on_time,
    samples_of,
    started,
)

from glucofir.pyref.interface import Flag
from glucofir.pyref.journal.events import Event, JournalStatus, Kind
from glucofir.pyref.journal.log import Call
from glucofir.pyref.journal.playing import make_call, play
from glucofir.pyref.placing import step_of

both = pytest.mark.parametrize("engine", ["C", "reference"])


def readings(seconds):
    """Each has a value of its own: 4 mmol/L, and a hundredth more for each before it."""
    return [(time, Kind.READING_MMOL, 4000 + 10 * k) for k, time in enumerate(seconds)]


def which(samples):
    """The index of each sample's reading; None if it has none."""
    indices = np.round((samples["glucose_mmol"] - 4) * 100).astype(int).tolist()
    return [None if flags & 1 else k for k, flags in zip(indices, samples["flags"], strict=True)]


@pytest.mark.parametrize("preset", DEVICE_PRESETS)
@pytest.mark.parametrize("first", [299, 300])
def test_no_reading_is_lost_at_a_steps_edge(preset, first):
    times = [STEP * k + (first if k % 2 == 0 else 599 - first) for k in range(48)]
    samples = samples_of(events(*readings(times)), MIDNIGHT + 50 * STEP, preset)
    assert [k for k in which(samples) if k is not None] == list(range(48))
    assert which(samples)[first // STEP :][:48] == list(range(48))


@pytest.mark.parametrize("seed", range(6))
def test_the_c_places_readings_by_the_desks_rule_in_any_order(seed):
    chance = random.Random(seed)
    gaps = [chance.choice((60, 225, 240, 299, 300, 301, 360, 375, 376, 600)) for _ in range(22)]
    times = np.cumsum(gaps).tolist()
    expected, earlier = [None] * 36, None
    for k, time in enumerate(times):
        step = step_of(time, *earlier, STEP) if earlier else time // STEP
        expected[step], earlier = k, (time, step)

    adds = [Call("add", e.time, e.id, e.kind, e.milli) for e in events(*readings(times))]
    calls = [*on_time([], MIDNIGHT + WINDOW), *chance.sample(adds, len(adds))]
    journal, reference = started(), started(engine="reference")
    for call in calls:
        assert make_call(journal, call) == make_call(reference, call) == OK
    assert journal.book.entries == reference.book.entries
    assert which(play(journal, []).samples) == expected


@pytest.mark.parametrize("seconds", [(299, 600, 901, 1202), (300, 599, 898, 1197)])
def test_a_moved_reading_is_in_a_hurried_forecast_at_once_and_costs_no_replay(seconds):
    journal = started()
    for k, event in enumerate(events(*readings(seconds))):
        assert journal.add(event) == journal.tick(event.time) == journal.hurry() == OK
        assert journal.work(2 if k == 0 else 1) == OK
        assert journal.estimator.standing.reading_age == 0
        assert journal.estimator.next_number == (MIDNIGHT + seconds[0]) // STEP + k + 1


def test_a_moved_reading_takes_its_sensors_flag_along():
    rows = [*readings((299, 602)), (601, Kind.NEW_SENSOR), (0, Kind.BASAL, 0)]
    flags = samples_of(events(*rows), MIDNIGHT + 4 * HOUR)["flags"]
    assert flags[:3].tolist() == [0, Flag.NEW_SENSOR, Flag.NO_GLUCOSE]


@both
def test_a_reading_never_changes_a_closed_step(engine):
    journal, (early, moved) = (
        started(engine=engine, journal_minutes=0),
        events(*readings((299, 600))),
    )
    assert journal.add(early) == journal.add(moved) == journal.tick(MIDNIGHT + 600) == OK
    assert journal.add(moved) == JournalStatus.REPEATED
    assert journal.delete(moved.id) == journal.edit(moved) == JournalStatus.UNKNOWN_ID
    assert journal.tick(MIDNIGHT + 900) == OK
    late = Call("add", MIDNIGHT + 900, 7, Kind.READING_MMOL, 4020)
    assert which(play(journal, [late, Call("tick", MIDNIGHT + 1200)]).samples) == [0, 1, None, 2]


@pytest.mark.parametrize("preset", DEVICE_PRESETS)
def test_a_one_minute_sensor_in_a_closed_loop_keeps_the_whole_window(preset):
    now, rows = MIDNIGHT + 6 * HOUR, [(0, Kind.BASAL, 900), (7, Kind.NEW_SENSOR)]
    rows += readings(range(17, 6 * HOUR, 60))
    for time in range(0, 6 * HOUR, STEP):
        rows += [(time + 20, Kind.TEMP_RATE, 1200, 30), (time + 30, Kind.BOLUS, 100)]
    journal = started(preset)
    calls = on_time(events(*rows), now)
    again = [call for call in calls if call.name == "add" and call.time > now - HOUR]
    played = play(journal, [*calls, *again])
    assert {status for _, status in played.refused} == {JournalStatus.REPEATED}
    assert which(played.samples) == list(range(4, 360, 5))
    assert played.samples["flags"].tolist() == [Flag.NEW_SENSOR] + [0] * 71
    assert journal.add(Event(9999, now - WINDOW, Kind.CARBS, 30_000)) == OK


@pytest.mark.parametrize("preset", DEVICE_PRESETS)
def test_a_sensor_may_say_only_low_or_high(preset):
    rows = [(0, Kind.BASAL, 900), (100, Kind.ABOVE_RANGE), (110, Kind.READING_MMOL, 21_000)]
    rows += [(400, Kind.READING_MMOL, 3000), (410, Kind.BELOW_RANGE), (710, Kind.ABOVE_RANGE)]
    journal = started(preset)
    played = play(journal, on_time(events(*rows), MIDNIGHT + 900))
    assert played.samples["flags"].tolist() == [0, Flag.BELOW_RANGE, Flag.ABOVE_RANGE]
    assert (journal.work(), journal.estimator.standing.reading_age) == (OK, 0)
