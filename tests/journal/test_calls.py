"""What each call takes and refuses, in the C and in the reference."""

import numpy as np
import pytest
from journal.devices import (
    DAY,
    HOUR,
    MIDNIGHT,
    OK,
    PROFILE,
    STEP,
    WINDOW,
    build,
    events,
    life,
    on_time,
    plain_run,
    samples_of,
    started,
)
from support import WITH_DOSES

from glucofir.codegen.journal.compiled import CompiledJournal
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import Flag, Profile, Status
from glucofir.pyref.journal.events import Event, JournalStatus, Kind
from glucofir.pyref.journal.log import Call
from glucofir.pyref.journal.playing import play
from glucofir.pyref.journal.sizes import Sizes
from glucofir.pyref.plan import Plan

YEAR = 365 * DAY
NOW = MIDNIGHT + 6 * HOUR
both = pytest.mark.parametrize("engine", ["C", "reference"])


def lived(engine="C", **settings):
    journal = started(engine=engine, **settings)
    play(journal, on_time(life(3, 6), NOW))
    return journal


@pytest.mark.parametrize("preset", WITH_DOSES)
def test_it_adds_one_state_and_two_kilobytes(preset):
    plan = Plan(resolve(preset, journal=True, guard=True))
    assert Sizes(plan).dtype.itemsize <= plan.state_dtype.itemsize + 2048


def test_a_closed_loop_keeps_its_whole_window():
    rows = [(0, Kind.BASAL, 900), (0, Kind.ZONE, 1000)]
    for time in range(0, 6 * HOUR, STEP):
        rows += [(time + 10, Kind.READING_MGDL, 120_000), (time + 20, Kind.TEMP_RATE, 1200, 30)]
        rows += [(time + 30, Kind.BOLUS, 100), (time + 40, Kind.CARBS, 1000)]
    journal = started()
    assert play(journal, on_time(events(*rows), NOW)).refused == []
    assert journal.add(Event(9999, NOW - WINDOW, Kind.CARBS, 30_000)) == OK
    assert journal.add(Event(9998, NOW - WINDOW - 1, Kind.CARBS, 30_000)) == JournalStatus.TOO_LATE


def test_a_full_journal_shortens_its_window_and_loses_nothing():
    rows = [(time, Kind.BOLUS, 10) for time in range(0, 4 * HOUR, 20)]
    given = events((0, Kind.BASAL, 0), *rows)
    np.testing.assert_allclose(samples_of(given, MIDNIGHT + 4 * HOUR)["insulin_u"], 0.15)
    journal = started()
    answers = [journal.add(Event(n, MIDNIGHT, Kind.BOLUS, 10)) for n in range(161)]
    assert answers == [OK] * 160 + [JournalStatus.FULL]


def test_each_kind_gives_the_amounts_that_it_says():
    samples = samples_of(
        events(
            (300, Kind.BASAL, 1200),
            (600, Kind.TEMP_RATE, 3600, 7),  # to 1020
            (1200, Kind.TEMP_FACTOR, 500, 60),
            (1350, Kind.BASAL, 2400),
            (1500, Kind.SUSPEND),
            (1650, Kind.BOLUS, 6000, 20),  # the pump says that it gave this
            (1950, Kind.RESUME),
            (2100, Kind.TEMP_RATE, 0, 0),  # ends the temporary rate
            (2250, Kind.CANCEL_BOLUS),
            (2400, Kind.SUSPEND, 0, 2),
            (2700, Kind.BOLUS, 1500),
        ),
        MIDNIGHT + 3000,
    )
    expected = [0, 0.1, 0.3, 0.12 + 0.06, 0.025 + 0.05, 0.75, 1.55, 0.95, 0.12, 1.7]
    np.testing.assert_allclose(samples["insulin_u"], expected, atol=2e-6)
    assert (samples["flags"] - Flag.NO_GLUCOSE).tolist() == [Flag.PARTIAL_INSULIN] + [0] * 9


def test_readings_sensors_zones_and_unknown_doses_become_flags():
    samples = samples_of(
        events(
            (0, Kind.BASAL, 0),
            (10, Kind.READING_MMOL, 5000),
            (220, Kind.READING_MGDL, 180_160),
            (300, Kind.NEW_SENSOR),
            (600, Kind.ZONE, -3500),
            (900, Kind.READING_MMOL, 6100),
            (1200, Kind.READING_MMOL, 6200),
            (1490, Kind.UNKNOWN_DOSES, 0, 1),
            *[(1800, Kind.BOLUS, 60_000), (1801, Kind.BOLUS, 60_000)],
            *[(2100, Kind.CARBS, 500_000), (2101, Kind.CARBS, 1)],
        ),
        MIDNIGHT + 2400,
    )
    assert samples["flags"].tolist() == [0, 1, 1, 8, 384, 385, 129, 257]
    assert samples["glucose_mmol"][[0, 3, 4]].tolist() == np.float32([10, 6.1, 6.2]).tolist()
    assert samples["minute_of_day"][:4].tolist() == [0, 5, 1240, 1245]


@both
def test_refusals_change_nothing(engine):
    journal, meal = lived(engine), Event(7000, NOW - 60, Kind.CARBS, 30_000)
    assert (journal.add(meal), journal.work()) == (OK, OK)
    before, fresh = journal.journal_bytes(), meal._replace(id=7001)
    for call, event, status in (
        (journal.add, meal._replace(milli=1), "REPEATED"),
        (journal.add, meal._replace(kind=Kind.BOLUS), "BAD_INPUT"),
        (journal.edit, meal._replace(kind=Kind.BOLUS), "BAD_INPUT"),
        (journal.add, fresh._replace(milli=-1), "BAD_INPUT"),
        (journal.add, fresh._replace(milli=500_001), "BAD_INPUT"),
        (journal.add, fresh._replace(minutes=1), "BAD_INPUT"),
        (journal.add, fresh._replace(kind=0, milli=0), "BAD_INPUT"),
        (journal.add, fresh._replace(kind=Kind.READING_MGDL, milli=120), "BAD_INPUT"),
        (journal.add, fresh._replace(time=NOW + YEAR), "TOO_EARLY"),
        (journal.edit, meal._replace(time=NOW - DAY), "TOO_LATE"),
        (journal.edit, fresh, "UNKNOWN_ID"),
        (journal.delete, 7001, "UNKNOWN_ID"),
        (journal.set_profile, Profile(0, 1, 8), "BAD_INPUT"),
    ):
        assert call(event).name == status, event
        assert journal.journal_bytes() == before


def test_work_takes_no_more_steps_than_it_is_given():
    journal = lived()
    assert journal.add(Event(7000, NOW - WINDOW, Kind.CARBS, 30_000)) == OK
    numbers = []
    while journal.work(5) == JournalStatus.BUSY:
        numbers.append(journal.estimator.next_number - (NOW - WINDOW) // STEP)
    assert numbers == [5, 10, 15, 20, 25, 30, 35]
    assert journal.estimator.next_number == NOW // STEP


def test_a_clock_whose_work_is_put_off_for_a_day_waits():
    journal, time = started(), MIDNIGHT
    while (status := journal.tick(time := time + STEP)) == OK:
        assert time < MIDNIGHT + 2 * DAY
    assert (status, journal.work(), journal.tick(time)) == (JournalStatus.BUSY, OK, OK)


@both
@pytest.mark.parametrize("error", [YEAR, HOUR, -HOUR, -NOW])
def test_one_wrong_time_is_held_back_and_leaves_no_trace(engine, error):
    journal = lived(engine)
    before = journal.save()
    assert journal.tick(NOW + error) == JournalStatus.CLOCK_JUMP
    assert journal.add(Event(7000, NOW + error, Kind.CARBS, 1)) == JournalStatus.CLOCK_JUMP
    assert (journal.work(), journal.time(), journal.save()) == (OK, NOW, before)
    assert journal.tick(NOW + STEP) == journal.add(Event(7000, NOW, Kind.CARBS, 1)) == OK


@pytest.mark.parametrize("days", [365, -365, -20_000])
def test_a_clock_that_was_set_keeps_all_that_was_learned(days):
    """By whole days, so that the right run has the same times of day."""
    shift, end, given = days * DAY, NOW + 4 * HOUR, life(3, 10)
    right = started()
    play(right, on_time(given, end))

    calls = on_time(given, end)
    cut = calls.index(Call("tick", NOW)) + 1
    later = [call._replace(time=call.time + shift) for call in calls[cut:]]
    journal = started()
    played = play(journal, [*calls[:cut], Call("confirm", NOW + shift, elapsed=0), *later])
    assert played.refused == []
    assert set(np.diff(played.samples["number"])) == {1}
    assert right.estimator.renumber((end + shift) // STEP) == Status.OK
    assert journal.estimator.state_bytes() == right.estimator.state_bytes()


@pytest.mark.parametrize(("off", "missed"), [(2 * HOUR, 0), (WINDOW + STEP, 0), (2 * DAY, 539)])
def test_after_a_power_cut_only_time_before_the_window_is_a_gap(off, missed):
    journal, back = started(), NOW + off
    late = Call("add", back - 2 * HOUR, 7000, Kind.CARBS, 30_000)
    calls = [*on_time(life(3, 6), NOW), Call("confirm", back, elapsed=off), late]
    played = play(journal, calls)
    assert played.refused == []
    assert len(played.samples) + missed == (back - MIDNIGHT) // STEP
    assert played.samples["carbs_g"][-24] == 30
    assert journal.estimator.state_bytes() == plain_run(build(), played.samples)


def test_hurrying_gives_a_forecast_from_the_reading_of_this_step():
    journal = lived()
    journal.add(Event(7000, NOW + 5, Kind.READING_MMOL, 20_000))
    journal.tick(NOW + 6)
    ahead = []
    for call in (journal.work, journal.hurry):
        assert (call(), journal.work()) == (OK, OK)
        ahead.append(journal.estimator.forecast()[1]["glucose_mmol"][0])
    assert ahead[0] < 12 < ahead[1]


@both
def test_a_new_profile_outlives_a_replay(engine):
    journal, profile = lived(engine), Profile(50.0, 1.0, 7.0)
    assert journal.set_profile(profile) == OK
    assert (journal.add(Event(7000, NOW - HOUR, Kind.CARBS, 1)), journal.work()) == (OK, OK)
    assert journal.estimator.standing.profile == profile


@both
@pytest.mark.parametrize("guard", [False, True])
def test_a_damaged_state_is_rebuilt(engine, guard):
    journal, sound = lived(engine, guard=guard), lived(guard=guard)
    journal.estimator.state.raw[100:] = 0xFF
    for each in (journal, sound):
        each.tick(NOW + STEP)
    assert (journal.work(), journal.work(), sound.work()) == (JournalStatus.MENDING, OK, OK)
    assert journal.estimator.state_bytes() == sound.estimator.state_bytes()


def test_a_damaged_settled_copy_is_a_fault_once_and_learning_goes_on():
    journal = lived(guard=False)
    journal.struct["settled"][0, 40:] = 0xFFFFFFFF
    assert journal.save() == b""
    journal.tick(NOW + STEP)
    assert (journal.work(), journal.work()) == (JournalStatus.FAULT, OK)
    assert journal.estimator.next_number == NOW // STEP + 1


@pytest.mark.slow
def test_with_a_guard_every_flipped_bit_is_reported_before_it_is_used():
    journal = lived(guard=True)
    journal.tick(NOW + STEP)
    raw, state = journal.struct.view(np.uint8), journal.estimator.state.raw
    sound, sound_state = raw.copy(), state.copy()
    for bit in range(8 * len(raw)):
        raw[:], state[:] = sound, sound_state
        raw[bit // 8] ^= 1 << bit % 8
        assert journal.work(1) == JournalStatus.BAD_STATE, bit
        assert journal.save() == b"", bit


def test_nothing_is_taken_before_a_start():
    journal = CompiledJournal(build(), PROFILE)
    answers = {journal.tick(NOW), journal.work(), journal.hurry(), journal.delete(1)}
    assert (answers, journal.time(), journal.save()) == ({JournalStatus.BAD_STATE}, 0, b"")
    assert CompiledJournal(build()).start(NOW) == JournalStatus.BAD_STATE
