"""The order of rows changes no result, except that it shows a clock being set back."""

import json
import os
import random
import re
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from glucofir.base.errors import InputError
from glucofir.records import from_arrays, read
from glucofir.records.reader import FORMATS

COLUMNS = ("glucose_mgdl", "basal_u", "bolus_u", "carbs_g", "long_acting_u")
PIECES = {
    ".xml": r"(?s)(\s*<Record\b[^>]*/>|\s*<Record\b.*?</Record>|\s*<event\b.*?/>)",
    ".csv": r"(?m)(^(?!Glucose Data|\ufeffName).*\d\d:\d\d.*\n)",
}
AMOUNT = r'(?<=[,;"])(\d{1,3}(?:\.\d+)?)(?=[,;"\n])'


def rivals(row, dice):
    """Rows with the same stamp, in which one number is another."""
    if isinstance(row, dict):
        names = [name for name, x in row.items() if isinstance(x, int | float) and name != "date"]
        return [row | {name: row[name] * dice.choice([0.5, 2])} for name in names]
    return [
        row[: found.start()]
        + str(round(float(found[0]) * dice.choice([0.5, 2])))
        + row[found.end() :]
        for found in re.finditer(AMOUNT, row)
    ]


def in_blocks(name, text, dice):
    """A file as runs of rows that may change places, with rivals added, and the text between."""
    if name.endswith(".json"):
        runs = [(True, json.loads(text))]
    else:
        pieces = enumerate(re.split(PIECES[Path(name).suffix], text))
        grouped = groupby((each for each in pieces if each[1]), lambda each: each[0] % 2)
        runs = [(are_rows, [piece for _, piece in run]) for are_rows, run in grouped]
    for are_rows, rows in runs:
        if are_rows:
            rows += [rival for row in rows for rival in rivals(row, dice) if dice.random() < 0.4]
        if are_rows and name == "carelink.csv":  # it numbers its rows
            rows[:] = [f"{at};{row.partition(';')[2]}" for at, row in enumerate(rows)]
    return runs


def shuffled(name, runs, dice):
    pieces = [
        x for are_rows, run in runs for x in (dice.sample(run, len(run)) if are_rows else run)
    ]
    return json.dumps(pieces) if name.endswith(".json") else "".join(pieces)


@pytest.mark.parametrize("name", FORMATS)
def test_rows_may_come_in_any_order(name, samples, save):
    dice, compared = random.Random(name), 0
    for _ in range(int(os.environ.get("GLUCOFIR_FUZZ_ROUNDS", 4))):
        files = {file: in_blocks(file, text, dice) for file, text in samples[name].items()}
        outcomes = []
        for _ in range(3):
            try:
                result = read(save({x: shuffled(x, runs, dice) for x, runs in files.items()}))
            except InputError:
                outcomes.append("refused")
                continue
            columns = [getattr(result.record, column).round(9).tolist() for column in COLUMNS]
            outcomes.append(
                str((result.start, result.readings, sorted(result.dropped.items()), columns))
            )
        assert len(set(outcomes)) == 1
        compared += outcomes[0] != "refused"
    assert compared


ROWS = np.arange(400)
CURVE = np.round(150 + 70 * np.sin(ROWS / 23) + 9 * np.sin(ROWS / 4))
BOLUSES = np.where(ROWS % 17 == 3, ROWS / 100, 0)


def walls(changes, start="2025-05-14T06:03"):
    """The clock at each row. `changes` are minutes, by the first row after each."""
    moved = sum(minutes * (at <= ROWS) for at, minutes in changes.items())
    return [datetime.fromisoformat(start) + timedelta(minutes=int(x)) for x in 5 * ROWS + moved]


def plain(times, glucose=CURVE, order=list):
    rows = [f"{t},{x},1.2,{u or ''}\n" for t, x, u in zip(times, glucose, BOLUSES, strict=True)]
    return "time,glucose_mgdl,basal_u_per_h,bolus_u\n" + "".join(order(rows))


def check_unbroken(record, glucose=CURVE):
    assert_array_equal(record.glucose_mgdl, glucose)
    assert_allclose(np.nan_to_num(record.bolus_u), BOLUSES)
    assert_allclose(record.basal_u, 0.1)


JOURNEYS = [
    {150: -60},
    {150: -360},
    {150: -540},
    {150: -330},
    {90: -360, 250: 360},
    {80: 300, 200: -300},
    {90: -60, 300: -180},
]


@pytest.mark.parametrize("changes", JOURNEYS, ids=str)
@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_journey_shows_in_the_order_of_the_rows(changes, order, zone, save):
    result = read(save(plain(times := walls(changes), order=order)), timezone=zone)
    check_unbroken(result.record)
    assert result.dropped == {} and "order of its rows" in " ".join(result.assumptions)
    assert zone or result.record.time.tolist() == times


@pytest.mark.parametrize("unread", [range(140, 170), range(60, 240)], ids=str)
def test_a_journey_with_the_sensor_off(unread, save):
    glucose = np.where(np.isin(ROWS, unread), np.nan, CURVE)
    check_unbroken(read(save(plain(walls({150: -360}), glucose))).record, glucose)


def test_a_journey_in_arrays():
    assert_array_equal(from_arrays(walls({150: -360}), glucose_mgdl=CURVE).glucose_mgdl, CURVE)


def test_a_journey_in_an_export_moves_its_other_files_too(save):
    times = walls({150: -360})
    cgm = "".join(f"{times[row]},{CURVE[row]}\n" for row in ROWS[::-1])
    doses = "".join(f"{times[x]},Normal,{BOLUSES[x]}\n" for x in np.flatnonzero(BOLUSES)[::-1])
    files = {
        "a.csv": f"Timestamp,CGM Glucose Value (mg/dl)\n{cgm}",
        "b.csv": f"Timestamp,Insulin Type,Insulin Delivered (U)\n{doses}",
    }
    record = read(save(files)).record
    assert_array_equal(record.glucose_mgdl, CURVE)
    assert_allclose(record.bolus_u, BOLUSES)


@pytest.mark.parametrize("minutes", [-60, -360, -358, -540])
def test_a_sorted_journey_is_refused_by_its_cause(minutes, save):
    with pytest.raises(InputError, match=r"line \d+: .*clock was set back.*offset from UTC"):
        read(save(plain(walls({150: minutes}), order=sorted)))


def test_an_export_leaves_out_a_sorted_journey(save):
    rows = sorted(f"{t},{x}\n" for t, x in zip(walls({150: -540}), CURVE, strict=True))
    result = read(save("Timestamp,CGM Glucose Value (mg/dl)\n" + "".join(rows)))
    glucose = result.record.glucose_mgdl
    assert glucose[np.isfinite(glucose)].tolist() == [*CURVE[:42], *CURVE[258:]]
    assert sum(result.dropped.values()) == 216 and "journey" in result.warnings[0]


def test_an_overlap_that_was_pasted_twice_is_no_journey(save):
    check_unbroken(read(save(plain(walls({}), order=lambda x: x[:200] + x[128:]))).record)


def test_a_sorted_autumn_hour_is_right_or_refused(save):
    times, random, refused = walls({48: -60}, "2025-10-25T23:03"), np.random.default_rng(0), 0
    for _ in range(30):
        rises = np.convolve(random.normal(0, 1, 406), np.ones(7), "valid")
        glucose = np.round(np.cumsum(rises - rises.mean()) + random.normal(0, 1, 400))
        glucose += 60 - glucose.min()
        try:
            record = read(save(plain(times, glucose, sorted)), timezone="Europe/Berlin").record
        except InputError as error:
            assert re.search(r"line \d+: the clock went back.*sorted", str(error))
            refused += 1
        else:
            assert_allclose(record.glucose_mgdl, glucose, atol=2)
            assert_allclose(np.nan_to_num(record.bolus_u), BOLUSES)
    assert 0 < refused < 20
