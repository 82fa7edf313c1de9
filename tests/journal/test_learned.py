"""No call of the journal loses what the estimator has learned."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from estimator.test_keeping import ROUNDS, SIZES, Person, random_profile
from journal.devices import DAY, DEVICE_PRESETS, HOUR, OK, STEP, WINDOW, build

from glucofir.codegen.journal.compiled import CompiledJournal
from glucofir.pyref.interface import Pause, Status
from glucofir.pyref.journal.events import LONGEST_MINUTES, RULES, Event, JournalStatus, Kind
from glucofir.pyref.journal.log import Call
from glucofir.pyref.journal.playing import make_call

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("preset", DEVICE_PRESETS)]
YEAR = 365 * DAY


class Wearer:
    """A journal that goes on from 19 days of learning."""

    def __init__(self, preset):
        person, self.ids = Person(preset), itertools.count()
        self.journal, self.samples = CompiledJournal(build(preset)), iter(person.samples)
        self.state = self.journal.estimator
        assert self.state.restore(person.save()) == Status.OK
        self.now = 20_000 * DAY + 60 * int(person.samples[0]["minute_of_day"])
        assert self.state.renumber(self.now // STEP) == Status.OK
        assert self.journal.start(self.now) == self.add(Kind.BASAL, 0) == OK

    def make(self, call):
        while (status := make_call(self.journal, call)) == JournalStatus.BUSY:
            self.journal.work()
        return status

    def add(self, kind, milli=0):
        return self.make(Call("add", self.now, next(self.ids), kind, round(milli)))

    def live(self, seconds, reading=None):
        for sample in itertools.islice(self.samples, seconds // STEP):
            self.add(Kind.READING_MMOL, 1000 * (reading or sample["glucose_mmol"]))
            self.add(Kind.BOLUS, 1000 * sample["insulin_u"])
            self.add(Kind.CARBS, 1000 * sample["carbs_g"])
            self.now += STEP
            assert self.make(Call("tick", self.now)) == OK
        return self

    def jump(self, seconds, elapsed):
        self.now = (self.now + seconds) % 2**32
        assert self.make(Call("confirm", self.now, elapsed=elapsed)) == OK
        return self

    @property
    def figures(self):
        assert self.journal.work() == OK
        return self.state.summary()[1]

    @property
    def drop(self):
        return self.figures[SIZES[0]]["value"]


@pytest.mark.parametrize("noticed_after", [0, STEP, 2 * HOUR])
def test_a_clock_that_comes_back_from_a_year_ahead_costs_no_evidence(preset, noticed_after):
    misled, sound = Wearer(preset).live(HOUR), Wearer(preset).live(HOUR + noticed_after + DAY)
    misled.jump(YEAR, elapsed=YEAR).live(noticed_after).jump(-YEAR, elapsed=0).live(DAY)
    assert misled.figures["doubts"] == sound.figures["doubts"]
    assert misled.figures["days"] == pytest.approx(sound.figures["days"], abs=0.5)


@pytest.mark.parametrize("steps", [4095, 4096, 2**20])
def test_a_long_power_cut_keeps_the_responses(preset, steps):
    wearer, seconds = Wearer(preset).live(HOUR), (steps + 1) * STEP + WINDOW
    drop = wearer.drop
    assert wearer.jump(seconds, seconds).live(HOUR).drop == pytest.approx(drop, rel=0.01)


def test_a_stuck_sensor_teaches_nothing(preset):
    wearer = Wearer(preset)
    drop = wearer.drop
    assert wearer.live(3 * DAY, reading=6.66).drop == pytest.approx(drop, rel=0.03)
    assert wearer.state.forecast()[0] == Status.NO_READING
    assert wearer.state.read("learning")[1]["pauses"] == Pause.SENSOR_STUCK


def test_a_profile_there_and_back_keeps_everything(preset):
    wearer = Wearer(preset).live(4 * HOUR)
    days, drop, profile = wearer.figures["days"], wearer.drop, wearer.state.standing.profile
    for each in (replace(profile, daily_insulin_u=10 * profile.daily_insulin_u), profile):
        assert (wearer.make(Call("set_profile", profile=each)), wearer.journal.work()) == (OK, OK)
    assert (wearer.figures["days"], wearer.drop) == pytest.approx((days, drop), rel=0.01)


def any_event(wearer, chance):
    """Within its kind's limits, and often at one of them."""
    kind, rule = chance.choice(list(RULES.items()))
    milli = chance.choice((rule.least, rule.most, chance.randint(rule.least, rule.most)))
    minutes = chance.choice((0, 30, LONGEST_MINUTES)) * rule.timed
    time = (wearer.now - chance.randrange(WINDOW)) % 2**32
    return Event(next(wearer.ids), time, kind, milli, minutes)


def call_at_random(wearer, chance):
    way = chance.randrange(5)
    if way == 0:
        profile = random_profile(np.random.default_rng(chance.getrandbits(32)))
        assert wearer.make(Call("set_profile", profile=profile)) == OK
    elif way == 1:
        seconds = int(2 ** chance.uniform(0, 31)) - 1
        wearer.jump(*chance.choice(((seconds, seconds), (seconds, 0), (-seconds, 0))))
    elif way == 2:
        wearer.live(chance.randrange(8 * HOUR))
    else:
        for event in (any_event(wearer, chance) for _ in range(chance.randrange(40))):
            for name in chance.choice((["add"], ["add", "edit"], ["add", "delete"], ["hurry"])):
                wearer.make(Call(name, event.time, event.id, *event[2:]))


def test_no_valid_calls_make_a_known_response_unknown(preset):
    chance = random.Random(2)
    for _ in range(ROUNDS // 10):
        wearer = Wearer(preset)
        for _ in range(30):
            call_at_random(wearer, chance)
            figures = wearer.figures
            assert all(figures[name]["known"] for name in SIZES)
