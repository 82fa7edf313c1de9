"""No dose that the journal took is dropped in silence."""

import itertools
import random
from collections import defaultdict

import numpy as np
import pytest
from assurance.programs import THOROUGH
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
    vouch,
)

from glucofir.pyref.interface import Flag
from glucofir.pyref.journal.events import Event, JournalStatus, Kind
from glucofir.pyref.journal.log import Call
from glucofir.pyref.journal.playing import make_call, play

NOW = MIDNIGHT + 8 * HOUR
BASAL_U = 0.9 / 12
PARTIAL = Flag.PARTIAL_INSULIN | Flag.PARTIAL_CARBS
presets = pytest.mark.parametrize("preset", DEVICE_PRESETS)


def day(*rows, basal=True, begin=MIDNIGHT, until=NOW):
    """The log of a level day with these events in it."""
    times = range(begin - MIDNIGHT + 100, until - MIDNIGHT, STEP)
    readings = [(time, Kind.READING_MGDL, 150_000 + 1000 * (time // STEP % 3)) for time in times]
    given = events(*rows, *[(0, Kind.BASAL, 900)] * basal, *readings)
    return on_time([e._replace(id=e.id + begin - MIDNIGHT) for e in given], until, begin)


def later(begin, until):
    return day(basal=False, begin=begin, until=until)[1:]


def adding(event, name="add"):
    return Call(name, event.time, event.id, event.kind, event.milli, event.minutes)


def outlook(preset, calls):
    """Glucose in two hours, and whether doses are missing."""
    journal = started(preset)
    assert play(journal, calls).refused == []
    ahead = journal.estimator.forecast()[1]
    return float(ahead["glucose_mmol"][3]), bool(ahead["doses_missing"])


@presets
def test_a_known_bolus_counts_where_other_doses_are_unknown(preset):
    bolus, hole = (8 * HOUR - 600, Kind.BOLUS, 8000), (7 * HOUR, Kind.UNKNOWN_DOSES, 0, 60)
    (without, _), (plain, missing) = outlook(preset, day()), outlook(preset, day(bolus))
    assert without - plain > 1.5 and not missing
    for calls in (day(bolus, hole), day(bolus, basal=False)):
        assert outlook(preset, calls) == (pytest.approx(plain, abs=0.2 * (without - plain)), True)


@presets
def test_doses_beyond_a_samples_limit_count_up_to_it(preset):
    half = (8 * HOUR - 600, Kind.BOLUS, 60_000)
    both, missing = outlook(preset, day(half, half))
    assert both <= outlook(preset, day(half))[0] < 4 and missing
    meal = (0, Kind.CARBS, 300_000)
    sample = samples_of(events((0, Kind.BASAL, 0), meal, meal), MIDNIGHT + STEP, preset)[0]
    assert (sample["carbs_g"], sample["flags"]) == (500, Flag.NO_GLUCOSE | Flag.PARTIAL_CARBS)


@presets
@pytest.mark.parametrize("minutes", [1, 15, 120, 200])
def test_time_after_a_save_is_unknown_until_it_is_vouched_for(preset, minutes):
    back, end = NOW + 60 * minutes, NOW + 60 * minutes // STEP * STEP + STEP
    bolus = adding(Event(7000, back - 30, Kind.BOLUS, 6000))
    clock = Call("tick", back) if minutes < 30 else Call("confirm", back, elapsed=back - NOW)
    reset = [*day(), Call("save"), Call("restore"), clock, *later(end - STEP, end)]
    lost, missing = outlook(preset, reset)
    filled, still_missing = outlook(preset, [*reset, bolus])
    assert missing and still_missing and lost - filled > 1

    assert outlook(preset, [*reset, bolus, adding(vouch(back - 30, back))])[1]
    half = 60 * (minutes // 2)
    halves = [adding(vouch(NOW, NOW + half, 1111)), adding(vouch(NOW + half + 60, back, 2222))]
    assert outlook(preset, [*reset, bolus, *halves])[1] == (back - NOW > WINDOW)


@presets
def test_a_power_cut_is_unknown_even_if_the_ram_outlived_it(preset):
    back = NOW + 2 * HOUR
    calls = [*day(), Call("confirm", back, elapsed=2 * HOUR), *later(back, back + STEP)]
    flags = play(started(preset), calls).samples["flags"] & PARTIAL
    assert flags.tolist() == [0] * 96 + [PARTIAL] * 24 + [0]


@pytest.mark.parametrize("engine", ["C", "reference"])
def test_a_reset_is_noted_even_in_a_full_journal(engine):
    journal = started(engine=engine, journal_events=16)
    rows = [(0, Kind.BASAL, 900), *[(0, Kind.BOLUS, 10)] * 15]
    calls = [*map(adding, events(*rows)), Call("save"), Call("restore")]
    calls += [Call("tick", MIDNIGHT + 400), Call("tick", MIDNIGHT + 900)]
    assert (play(journal, calls).samples["flags"] & PARTIAL).tolist() == [PARTIAL, PARTIAL, 0]


@presets
def test_a_start_from_a_state_that_stopped_earlier_knows_of_the_hole(preset):
    for begin, missing in ((NOW, False), (NOW + HOUR, True)):
        calls = [*day(), Call("start", begin), adding(Event(0, begin, Kind.BASAL, 900))]
        assert outlook(preset, [*calls, *later(begin, begin + STEP)])[1] == missing


@presets
def test_a_suspension_ends_an_extended_bolus(preset):
    rows = [(0, Kind.BASAL, 900), (HOUR, Kind.BOLUS, 6000, 120), (90 * 60, Kind.SUSPEND, 0, 30)]
    insulin = samples_of(events(*rows), NOW, preset)["insulin_u"]
    expected = [BASAL_U] * 12 + [BASAL_U + 0.25] * 6 + [0] * 6 + [BASAL_U] * 72
    np.testing.assert_allclose(insulin, expected, atol=2e-6)


@presets
def test_a_bolus_that_is_reported_when_it_ends_gives_what_lies_in_the_window(preset):
    bolus = adding(Event(7000, NOW - 4 * HOUR, Kind.BOLUS, 4800, 240))
    played = play(started(preset), [*day(), bolus, bolus])
    assert played.refused == [(bolus, JournalStatus.REPEATED)]
    np.testing.assert_allclose(
        played.samples["insulin_u"] - BASAL_U, [0] * 60 + [0.1] * 36, atol=2e-6
    )
    assert outlook(preset, [*day(), bolus])[1]


@presets
@pytest.mark.parametrize(
    ("change", "in_window", "missing"),
    [
        (Call("edit", NOW - 4 * HOUR, 0, Kind.BOLUS, 4200, 210), [0.1] * 30 + [0] * 6, False),
        (Call("edit", NOW - 4 * HOUR, 0, Kind.BOLUS, 14_400, 360), [0.2] * 36, True),
        (Call("edit", NOW - 4 * HOUR, 0, Kind.BOLUS, 600, 30), [0] * 36, True),
        (Call("delete", id=0), [0] * 36, True),
    ],
    ids=["stopped", "doubled", "stopped before the window", "deleted"],
)
def test_a_running_bolus_is_changed_by_its_id_after_the_window(preset, change, in_window, missing):
    calls = [*day((4 * HOUR, Kind.BOLUS, 7200, 360)), change]
    insulin = play(started(preset), calls).samples["insulin_u"] - BASAL_U
    np.testing.assert_allclose(insulin, [0] * 48 + [0.1] * 12 + in_window, atol=2e-6)
    assert outlook(preset, calls)[1] == missing


def test_history_that_is_sent_again_does_not_revive_a_stopped_bolus():
    calls = day((HOUR, Kind.BOLUS, 6000, 600), (2 * HOUR, Kind.CANCEL_BOLUS))
    again = [call for call in calls if call.kind in (Kind.BOLUS, Kind.CANCEL_BOLUS)]
    played = play(started(), [*calls, *again])
    assert [status.name for _, status in played.refused] == ["REPEATED", "TOO_LATE"]
    assert played.samples["insulin_u"].sum() == pytest.approx(8 * 0.9 + 0.6, abs=1e-4)


class Device:
    """It makes calls on a journal, and keeps its own list of every dose that one accepted."""

    def __init__(self, preset):
        self.journal, self.log, self.doses, self.said = started(preset), [], {}, {}
        self.saved = None

    def make(self, call):
        self.log.append(call)
        if call.name == "save":
            self.journal.catch_up()
            self.saved = self.journal.save()
            return OK
        if call.name == "restore":
            status = self.journal.restore(self.saved)
            # What it said since the save rested on doses that it still had.
            self.said = {t: said for t, said in self.said.items() if t < self.journal.time()}
            return status
        while (status := make_call(self.journal, call)) == JournalStatus.BUSY:
            self.journal.work()
        if status == OK and call.kind in (Kind.BOLUS, Kind.CARBS):
            self.doses[call.id] = call, self.journal.time()
        return status

    def look(self):
        assert self.journal.catch_up() == OK
        self.said[self.journal.time()] = bool(self.journal.estimator.forecast()[1]["doses_missing"])

    def accepted(self, kind):
        """By step: the amount, and when the last of it was accepted."""
        amounts, times = defaultdict(float), defaultdict(int)
        for call, heard in self.doses.values():
            count = max(60 * call.minutes, 1) * (call.kind == kind)
            steps, seconds = np.unique((call.time + np.arange(count)) // STEP, return_counts=True)
            for step, share in zip(steps.tolist(), seconds / max(count, 1), strict=True):
                amounts[step] += share * call.milli / 1000
                times[step] = max(times[step], heard)
        return {step: (amounts[step], times[step]) for step in amounts}


def eventful_days(preset, chance):
    device, ids, now = Device(preset), itertools.count(), MIDNIGHT
    while now < MIDNIGHT + 72 * HOUR:
        if reset := device.saved and chance.random() < 0.004:
            device.make(Call("restore"))
            now += STEP * chance.choice((0, 2, 20, 100))
        now += STEP
        if device.make(Call("tick", now)) == JournalStatus.CLOCK_JUMP:
            device.make(Call("confirm", now, elapsed=now - device.journal.time()))
        if reset:  # a pump is asked what it is giving, as only that outlasts the warning
            for call, _ in list(device.doses.values()):
                if call.time + 60 * call.minutes > now:
                    device.make(call)
        device.make(Call("add", now - STEP, next(ids), Kind.BASAL, 0))
        device.make(
            Call("add", now - 99, next(ids), Kind.READING_MMOL, chance.randrange(7000, 8000))
        )
        if chance.random() < 0.1:
            time = now - chance.choice((0, 1, chance.randrange(WINDOW)))
            kind, milli = chance.choice(((Kind.BOLUS, 900), (Kind.CARBS, 20_000)))
            minutes = chance.choice((0, 0, 45, 400)) * (kind == Kind.BOLUS)
            device.make(Call("add", time, next(ids), kind, milli, minutes))
        for odd in chance.choices(
            [
                [],
                [(now - 4 * HOUR, Kind.BOLUS, 3000, 240)],
                [(now - 9, Kind.BOLUS, 60_000)] * 2,
                [(now - 9, Kind.CARBS, 300_000)] * 2,
                [(now - HOUR, Kind.UNKNOWN_DOSES, 0, 60), (now - 9, Kind.BOLUS, 2000)],
            ],
            (600, 2, 1, 1, 1),
        )[0]:
            device.make(Call("add", odd[0], next(ids), *odd[1:]))
        if chance.random() < 0.08:
            device.make(Call("save"))
        device.look()
    return device


@presets
@pytest.mark.slow
def test_every_accepted_dose_is_in_the_forecast_or_it_says_that_doses_are_missing(preset):
    shortfalls, said = 0, []
    for seed in range(40 if THOROUGH else 3):
        device, twin = eventful_days(preset, random.Random(seed)), started(preset)
        samples = play(twin, device.log).samples
        assert twin.estimator.state_bytes() == device.journal.estimator.state_bytes()
        said += device.said.values()
        for kind, name in ((Kind.BOLUS, "insulin_u"), (Kind.CARBS, "carbs_g")):
            counted = dict(zip(samples["number"].tolist(), samples[name].tolist(), strict=True))
            for step, (amount, heard) in device.accepted(kind).items():
                if counted.get(step, 0) < amount - 1e-3 and step < samples["number"][-1]:
                    shortfalls += 1
                    acts = range(max(heard, (step + 1) * STEP), step * STEP + 4 * HOUR)
                    assert all(said for time, said in device.said.items() if time in acts)
    assert shortfalls > 20 and 0.1 < np.mean(said) < 0.9
