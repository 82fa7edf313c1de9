"""The plain record as people save it, mapped columns, and bad input."""

import csv
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import shared

from glucofir.base.errors import InputError
from glucofir.records import read, read_record

COLUMNS = ("time", "glucose_mgdl", "basal_u", "bolus_u", "carbs_g")


@pytest.fixture
def plain(samples):
    return samples["plain"]["plain.csv"]


def dated(spelling):
    return lambda text: re.sub(r"2024-03-18T08:(\d\d):00", spelling, text)


def each_line(change):
    return lambda text: "\n".join(map(change, text.splitlines()))


SPELLINGS = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", " , "),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "capitals": str.upper,
    "titles and totals": lambda text: f"sep=,\nMy log, March\n\n{text},,,,\nTotal,330,1,2.5,30\n",
    "words": lambda text: text.replace("glucose_mgdl", "Glucose (mg/dL)"),
    "German": lambda text: text.replace("time,glucose", "Zeit,Glukose"),
    "units in cells": lambda text: text.replace("2.5,30", "2.5 U,30 g"),
    "not available": lambda text: text.replace(",,", ",N/A,"),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "rows reversed": lambda text: "\n".join([text.split()[0], *text.split()[:0:-1]]),
    "pasted twice": lambda text: text + text,
    "day first": dated(r"18/03/2024 8:\1"),
    "month first": dated(r"3/18/24 8:\1 AM"),
    "dots": dated(r"18.03.2024 08.\1"),
    "month name": dated(r"18. März 2024 08:\1"),
    "JavaScript": dated(r"Mon Mar 18 2024 08:\1:00 GMT+0100 (CET)"),
    "hours from GMT": dated(r"18-03-2024 08:\1 GMT-4"),
    "serial": dated(lambda match: f"{45369 + (480 + int(match[1])) / 1440:.6f}"),
    "epoch": dated(lambda match: str(1710748800 + 60 * int(match[1]))),
    "two columns": lambda text: "date," + dated(r"18/03/2024,08:\1")(text),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_the_same_record(name, plain, save):
    clean, other = read_record(save(plain)), read_record(save(SPELLINGS[name](plain)))
    for column in COLUMNS:
        assert_array_equal(getattr(other, column), getattr(clean, column))


@pytest.mark.parametrize("name", ["az_01", "hupa_01", "uom_2404"])
def test_real_records_are_read_to_the_bit(name):
    path = shared(f"data/real/{name}.csv")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    record = read_record(path)
    assert [str(time) for time in record.time] == [row["time"] for row in rows]
    for column in COLUMNS[1:]:
        assert_array_equal(getattr(record, column), [float(row[column] or "nan") for row in rows])
    assert np.isnan(record.long_acting_u).all()


@pytest.mark.parametrize("step", [1, 15, 20])
def test_a_regular_step_is_kept_across_a_missing_row(step, save):
    times = np.datetime64("2024-03-18T08:07") + step * np.array([0, 1, 2, 4])
    record = read_record(save("time,glucose_mmol,bolus_u\n" + "".join(f"{t},5,0\n" for t in times)))
    assert (record.step_minutes, record.time[0]) == (step, times[0])
    assert_array_equal(record.bolus_u, [0, 0, 0, np.nan, 0])
    assert record.glucose_mgdl[0] == 5 * 18.016


@pytest.mark.parametrize(
    ("zone", "utc"),
    [("GMT-4", "12:00"), ("UTC +5:30", "02:30"), ("GMT+10", "22:00"), ("GMT+0530", "02:30")],
)
def test_an_offset_after_gmt(zone, utc, save):
    assert read(save(f"time,glucose_mgdl\n2024-03-18 08:00 {zone},100\n")).start[11:16] == utc


def test_an_ambiguous_date_order_stops(plain, save):
    path = save(dated(r"05/04/2024 08:\1")(plain))
    with pytest.raises(InputError, match=r"line 2.*--date-order dmy.*--date-order mdy"):
        read(path)
    assert read(path, date_order="dmy").start == "2024-04-05T08:00:00"
    assert read(path, date_order="mdy").start == "2024-05-04T08:00:00"


def test_one_row_settles_the_date_order_for_all(save):
    text = "time,glucose_mgdl\n04/12/2024 12:05 AM,100\n04/13/2024 12:05 PM,100\n"
    result = read(save(text))
    assert (result.start, result.end) == ("2024-04-12T00:05:00", "2024-04-13T12:05:00")
    with pytest.raises(InputError, match=r"line 4.*month first"):
        read(save(text + "14/04/2024 10:00,100\n"))


@pytest.mark.parametrize("header", ["glucose", "glucose_mgdl"])
def test_an_unstated_or_contradicted_unit_stops(header, save):
    path = save(f"time,{header}\n2024-03-18 08:00,10\n")
    with pytest.raises(InputError, match="--glucose-unit"):
        read(path)
    assert read(path, unit="mmol/L").mean_glucose_mgdl == 180.16


def test_mapped_columns_over_two_files(save):
    folder = save(
        {
            "sensor.csv": "When,Sugar\n2024-03-18 08:00,100\n2024-03-18 08:05,110\n",
            "pump.csv": "When,Rate,Shot\n2024-03-18 08:00,1.2,\n2024-03-18 08:07,,3\n",
        }
    )
    columns = {"time": "when", "glucose": "Sugar", "basal_rate": "Rate", "bolus": "Shot"}
    record = read_record(folder, columns=columns)
    np.testing.assert_allclose(record.basal_u[:2], [0.1, 0.1])
    assert_array_equal(record.bolus_u[:2], [np.nan, 3])
    with pytest.raises(InputError, match=r"'Food' \(--column carbs\)"):
        read(folder, columns={**columns, "carbs": "Food"})
    with pytest.raises(InputError, match=r"'When', 'Sugar'.*--column"):
        read(folder / "sensor.csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.5", "about 2", "line 2: 'about 2' in 'bolus_u' is not a number"),
        ("2.5", "inf", "line 2.*not a number"),
        ("2.5", "-1", "line 2.*negative"),
        ("2.5", "1e9", "line 2.*limit"),
        ("2.5", "2,5", "line 2: 6 fields under 5 headers"),
        ("2.5", '"2.5', "line 2: a quotation mark"),
        ("03-18T08:05", "02-30T08:05", "line 3.*not a date"),
        ("08:05:00", "25:05:00", "line 3.*not a date"),
        ("08:05:00", "08:05:00Z", "line 2.*no offset"),
        ("basal_u", "basal", "--column basal_rate"),
        ("basal_u", "bolus", "could each be the bolus column"),
        ("glucose_mgdl", "steps", "glucose is missing"),
    ],
)
def test_bad_input_names_the_place_and_cause(old, new, message, plain, save):
    with pytest.raises(InputError, match=f"record.csv.*{message}"):
        read(save(plain.replace(old, new)))


@pytest.mark.parametrize(
    "option",
    [{"timezon": "UTC"}, {"timezone": "../Mars"}, {"unit": "g/L"}, {"columns": {"sugar": "x"}}],
)
def test_bad_options_are_refused(option, plain, save):
    with pytest.raises(InputError, match="unknown"):
        read(save(plain), **option)


def test_lines_are_counted_past_notes_of_several_lines(save):
    times = np.datetime64("2024-03-18T08:00") + 5 * np.arange(600)
    rows = [f"{time},100,\n" for time in times]
    rows[3], rows[400] = f'{times[3]},100,"a\r\nb\nc"\n', f"{times[400]},what,\n"
    with pytest.raises(InputError, match="line 404: 'what'"):
        read(save("time,glucose_mgdl,note\n" + "".join(rows)))


def test_a_last_row_that_breaks_off_is_dropped(plain, save):
    result = read(save(plain[: plain.index("120") + 2]))
    assert (result.readings, result.dropped) == (2, {"last row, cut short": 1})


@pytest.mark.parametrize("name", ["bris_21", "physio_11", "teen_903"])
def test_a_real_record_of_glucose_alone(name):
    path = shared(f"data/sensors/{name}.csv")
    result = read(path)
    written = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=1)
    np.testing.assert_array_equal(result.record.glucose_mgdl, written)
    assert (result.warnings, result.dropped, result.bolus_u) == ((), {}, None)
