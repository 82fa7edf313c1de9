"""What a record's rows become: known doses count, and the sensor's range is the record's."""

from dataclasses import replace

import numpy as np
import pytest

import glucofir
from glucofir.identification.samples import for_sensor, to_samples
from glucofir.pyref.interface import Flag, Profile
from glucofir.pyref.plan import Plan
from glucofir.records.sensor_range import SensorRange

PROFILE = Profile(40.0, 1.2, 8.0)
ROW = 4 * 288


def with_row(record, **values):
    columns = {name: getattr(record, name)[: ROW + 1].copy() for name in values}
    for name, value in values.items():
        columns[name][ROW] = value
    return replace(record.rows(0, ROW + 1), basal_has_holes=True, **columns)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ((0.05, 8, 30), (8.05, 30, 0)),
        ((np.nan, 8, 0), (8.1, 0, Flag.PARTIAL_INSULIN)),
        ((-1, 8, 0), (8.1, 0, Flag.PARTIAL_INSULIN)),
        ((np.nan, 0, 0), (0, 0, Flag.NO_INSULIN)),
        ((0.05, 120, 600), (100, 500, Flag.PARTIAL_INSULIN | Flag.PARTIAL_CARBS)),
        ((0.05, 9999, 9999), (0, 0, Flag.NO_INSULIN | Flag.NO_CARBS)),
    ],
)
def test_what_is_known_of_a_dose_counts(record, row, expected):
    given = with_row(record, **dict(zip(("basal_u", "bolus_u", "carbs_g"), row, strict=True)))
    sample = to_samples(given, Plan(glucofir.configure()), PROFILE)[ROW]
    flags = int(sample["flags"]) & ~Flag.NO_GLUCOSE.value
    assert (round(float(sample["insulin_u"]), 4), sample["carbs_g"], flags) == expected


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["pump", "tiny"])
def test_a_bolus_is_in_the_forecast_whatever_else_is_unknown(record, preset):
    def in_two_hours(basal, bolus):
        given = with_row(record, basal_u=basal, bolus_u=bolus, glucose_mgdl=250)
        return glucofir.identify(given, glucofir.configure(preset)).forecast_mgdl[120][ROW]

    without, plain = in_two_hours(0.08, 0), in_two_hours(0.08, 8)
    assert in_two_hours(0.08, 120) < plain < without - 20
    assert in_two_hours(np.nan, 8) == pytest.approx(plain, abs=0.2 * (without - plain))


def test_the_records_range_gives_way_only_to_one_that_was_set(record):
    record = replace(record, sensor_range=SensorRange(50, 500))
    for given, expected in (
        ({}, (50, 500)),
        ({"sensor_min_mgdl": 40}, (40, 500)),
        ({"sensor_max_mgdl": 450}, (50, 450)),
    ):
        config = for_sensor(glucofir.configure(**given), record)
        assert (config.sensor_min_mgdl, config.sensor_max_mgdl) == expected


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["pump", "tiny"])
def test_a_reading_at_the_records_floor_is_not_learned_from(record, preset):
    floored = replace(with_row(record, glucose_mgdl=50), sensor_range=SensorRange(50, 400))
    found, told = (
        glucofir.identify(floored, glucofir.configure(preset, **given))
        for given in ({}, {"sensor_min_mgdl": 40})
    )
    assert (found.learning[ROW], told.learning[ROW]) == (0, 1)
    assert (
        "the estimator was given this record's sensor range, 50 to 400 mg/dL" in found.assumptions
    )
