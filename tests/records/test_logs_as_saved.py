"""A device's logs, after a spreadsheet has saved them again."""

import pytest

from glucofir import configure
from glucofir.identification.replay.sample_log import read_sample_log
from glucofir.pyref.journal.log import is_event_log, read_log
from glucofir.pyref.plan import Plan

SAMPLES = """\
number,minute_of_day,flags,glucose_mmol,insulin_u,carbs_g
7,35,0,6.5,0.075,0
8,40,0,6.125,2.5,30
"""
EVENTS = """\
call,time,id,kind,milli,daily_insulin_u,basal_u_per_hour,resting_glucose_mmol
start,600,,,,40.5,0.9,7
add,700,1,bolus,2500
tick,900
"""
SPELLINGS = {
    "clean": lambda text: text,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "a title and capitals": lambda text: f"Pump 7, Monday\r\n\r\n{text.upper()}",
    "a last empty column": lambda text: text.replace("\n", ",\n"),
    "columns reversed": lambda text: "".join(
        ",".join([*row.split(","), *[""] * 8][: text.split()[0].count(",") + 1][::-1]) + "\n"
        for row in text.split()
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_log_of_samples(name, save):
    text = SPELLINGS[name](SAMPLES)
    log = read_sample_log(save(text), text, Plan(configure("cgm")))
    assert log.samples.tolist() == [(7, 35, 0, 6.5, 0.075, 0), (8, 40, 0, 6.125, 2.5, 30)]
    assert not is_event_log(text)


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_log_of_events(name, save):
    text = SPELLINGS[name](EVENTS)
    start, add, tick = read_log(save(text))
    assert (start.profile.daily_insulin_u, add.milli, tick.time) == (40.5, 2500, 900)
    assert is_event_log(text)
