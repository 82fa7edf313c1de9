"""The sensor's limits, from its readings and from the cells that stand for them."""

import numpy as np
import pytest
from support import shared

from glucofir.records import read, read_record
from glucofir.records.grid.regrid import regrid

SWING = np.round(270 + 260 * np.sin(np.arange(2000) / 53))


def table(cells, header="glucose_mgdl"):
    times = np.datetime64("2024-03-18T08:00") + 5 * np.arange(len(cells))
    return f"time;{header}\n" + "".join(f"{t};{x}\n" for t, x in zip(times, cells, strict=True))


@pytest.mark.parametrize("limits", [(40, 400), (50, 400), (53, 500), (40, 450)])
@pytest.mark.parametrize("in_mmol", [False, True])
def test_readings_pile_up_at_the_limits(limits, in_mmol, save):
    mgdl = np.clip(SWING, *limits)
    text = table(np.round(mgdl / 18.016, 1), "glucose_mmol") if in_mmol else table(mgdl)
    record = read_record(save(text))
    assert record.sensor_range == pytest.approx(limits, abs=1)
    assert record.below_range[limits[0] >= SWING].all()
    assert record.above_range[limits[1] <= SWING].all()
    inside = (limits[0] + 2 < SWING) & (limits[1] - 2 > SWING)
    assert not (record.below_range | record.above_range)[inside].any()
    assert regrid(record.rows(0, 9), 15).sensor_range == record.sensor_range


def test_a_lowest_reading_is_no_floor(save):
    record = read_record(save(table([52, 54, 54, 58, 58, 58, 60, 60, 390])))
    assert record.sensor_range == (40, 400)
    assert not record.below_range.any()


@pytest.mark.parametrize(
    ("cells", "header", "values"),
    [
        (["<55", 60, 480, ">500"], "glucose_mgdl", [55, 60, 480, 500]),
        (["< 70 mg/dL", 80, 240, "≥250"], "glucose_mgdl", [70, 80, 240, 250]),
        (["<2,8", 5, 20, ">27,8"], "glucose_mmol", [50.4, 90.1, 360.3, 500.8]),
        (["Low", 60, 380, "High"], "glucose_mgdl", [40, 60, 380, 400]),
        (["LO", 60, 480, "HI"], "glucose_mgdl", [40, 60, 480, 500]),
    ],
)
def test_a_cell_beyond_the_range_is_its_limit(cells, header, values, save):
    result = read(save(table(cells, header)))
    record = result.record
    assert record.glucose_mgdl == pytest.approx(values, abs=0.1)
    assert record.below_range.tolist() == [True, False, False, False]
    assert record.above_range.tolist() == [False, False, False, True]
    assert f"{cells[0]!r} is a reading of {values[0]:.0f} mg/dL." in result.assumptions


@pytest.mark.parametrize(
    ("name", "limits"), [("uom_2308", (50, 400)), ("az_15", (40, 400)), ("hupa_14", (40, 500))]
)
def test_real_sensors(name, limits):
    assert read_record(shared(f"data/real/{name}.csv")).sensor_range == limits
