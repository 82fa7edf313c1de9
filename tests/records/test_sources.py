"""Each dose counts once, however many sources report it, and only the sensor's readings count."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from records.pieces import EIGHT_MS, SENSOR, health_insulin, health_record

from glucofir.records import read

CBG = {"type": "cbg", "time": "2024-03-18T08:00:00Z", "units": "mg/dL", "value": 100}
ENTRIES = [{"type": "sgv", "sgv": 100 + n, "date": EIGHT_MS + 300_000 * n} for n in range(12)]
PUMP, HEALTH = {"deviceId": "pump", "uploadId": "a"}, {"uploadId": "b"}


def when(clock):
    return f"2024-03-18T08:{clock}Z"


def tidepool(kind, clock, source, **fields):
    return {"type": kind, "time": when(clock), **source, **fields}


def nightscout(save, *treatments, entries=ENTRIES):
    items = [{"eventType": "Bolus", "created_at": when(clock), **x} for clock, x in treatments]
    return read(save({"entries.json": entries, "treatments.json": items}))


def test_tidepool_holds_the_pumps_doses_and_healths_copies(save):
    items = [
        CBG,
        *(tidepool("bolus", clock, PUMP, normal=0.5) for clock in ("01:10", "02:10")),
        *(tidepool("bolus", "01:08", HEALTH, normal=0.5) for _ in range(2)),
        tidepool("bolus", "05:00", PUMP, normal=1, extended=2, duration=6e5),
        tidepool("bolus", "04:58", HEALTH, normal=3),
        tidepool("bolus", "20:30", PUMP, normal=1.5, expectedNormal=4),
        tidepool("bolus", "20:28", HEALTH, normal=4),
        tidepool("bolus", "27:00", HEALTH, normal=0.25),
        tidepool("wizard", "05:00", PUMP, carbInput=40),
        tidepool("food", "04:40", HEALTH, nutrition={"carbohydrate": {"net": 40}}),
    ]
    result = read(save(items))
    assert_allclose(result.record.bolus_u, [1, 2, 1, 0, 1.5, 0.25])
    assert (result.carbs_g, result.warnings) == (40, ())
    assert result.dropped["bolus that another source has too"] == 3


def test_healths_basal_only_fills_the_gaps_in_the_pumps(save):
    health = HEALTH | {"payload": {"HKInsulinDeliveryReason": 1}, "duration": 3e5}
    copies = [tidepool("basal", clock, health, rate=2.4) for clock in ("05:00", "15:00")]
    result = read(save([CBG, tidepool("basal", "00:00", PUMP, rate=1.2, duration=9e5), *copies]))
    assert_allclose(result.record.basal_u, [0.1, 0.1, 0.1, 0.2])
    assert read(save([CBG, *copies])).record.unknown_basal.tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("clock", "delivered", "copy", "total", "warning"),
    [
        ("10:00", {"notes": "Normal Bolus: 5U * cancelled, delivered 2U"}, {}, 2, ""),
        ("10:00", {"programmed": 5, "enteredBy": "app"}, {}, 2, ""),
        ("10:00", {"carbs": 30, "key600": "B1"}, {"carbs": 30}, 2, ""),
        ("10:17", {"key600": "B1"}, {}, 2, "2 U and 5 U.*Only the smaller"),
        ("10:00", {"key600": "B1"}, {}, 7, "2 U and 5 U.*Both count"),
        ("10:17", {"enteredBy": "app"}, {}, 7, ""),
    ],
)
def test_a_cancelled_bolus_counts_as_delivered(clock, delivered, copy, total, warning, save):
    programmed = {"insulin": 5, "enteredBy": "app", **copy}
    result = nightscout(save, (clock, {"insulin": 2, **delivered}), (clock, programmed))
    assert result.bolus_u == total
    assert result.carbs_g == copy.get("carbs")
    assert re.search(warning or "^$", "".join(result.warnings))


def test_a_second_try_and_true_repeats_stay(save):
    loop, phone = {"enteredBy": "loop"}, {"enteredBy": "phone"}
    result = nightscout(
        save,
        ("10:00", {"insulin": 0.5, "programmed": 3, **loop}),
        ("10:40", {"insulin": 3, **loop}),
        ("11:40", {"insulin": 3, "carbs": 20, **loop}),
        ("11:43", {"insulin": 3, "carbs": 20, **phone}),
    )
    assert (result.bolus_u, result.carbs_g) == (6.5, 20)


def test_two_files_may_hold_a_bolus_as_programmed_and_as_delivered(save):
    site = [{"eventType": "Bolus", "created_at": when("00:17"), "insulin": 5}]
    result = read(save([CBG, tidepool("bolus", "00:17", PUMP, normal=2)]), save(site))
    assert result.bolus_u == 2 and "2 U and 5 U" in result.warnings[0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "Timestamp,Event Type,Glucose Value (mg/dL),Insulin Value (u),Source Device ID",
            "{},Insulin,,2,{}",
        ),
        (
            "Time,Record Type,Historic Glucose mg/dL,Rapid-Acting Insulin,Serial Number",
            "{},4,,2,{}",
        ),
        ("Timestamp,Insulin Type,Insulin Delivered (U),Serial Number", "{},Normal,2,{}"),
    ],
)
def test_two_devices_in_one_table(header, row, save):
    doses = [("08:01", "A"), ("08:02", "A"), ("08:03", "B"), ("08:09", "B")]
    rows = "".join(row.format(f"2024-03-18 {time}", device) + "\n" for time, device in doses)
    assert read(save({"a.csv": SENSOR, "b.csv": f"{header}\n{rows}"})).bolus_u == 6


@pytest.mark.parametrize("marked", ["in its key", "by a treatment", "by one in mmol/L"])
def test_a_finger_stick_among_nightscouts_entries(marked, save):
    stick = {"type": "sgv", "sgv": 180, "date": EIGHT_MS + 1_040_000}
    check = {"eventType": "BG Check", "glucose": 10.0 if "mmol" in marked else 180}
    if marked == "in its key":
        stick, check = stick | {"key600": "BG01CGM"}, {"insulin": 1}
    result = nightscout(save, ("17:20", check), entries=[*ENTRIES, stick])
    assert_allclose(result.record.glucose_mgdl, 100 + np.arange(12))
    assert result.dropped["finger stick or calibration"] == 1


def health(*records):
    return f"<HealthData>\n{''.join(records)}</HealthData>\n"


def readings(minutes):
    return [health_record("BloodGlucose", 100 + x, "mg/dL", x, app="Trio") for x in minutes]


@pytest.mark.parametrize("minute", [2, 13, 15, 32, 58])
def test_an_unmarked_finger_stick_in_apple_health(minute, save):
    minutes = [x for x in range(0, 60, 5) if x not in (30, 35)]
    stick = health_record("BloodGlucose", 60, "mg/dL", minute, app="Trio")
    result = read(save(health(*readings(minutes), stick)))
    glucose = result.record.glucose_mgdl
    assert glucose[np.isfinite(glucose)].tolist() == [100 + x for x in minutes]
    assert result.dropped == {"finger stick or calibration": 1}


@pytest.mark.parametrize("minutes", [range(30), [0, 5, 10, 15, 21, 25, 30, 35, 40, 55]])
def test_a_fast_sensor_or_a_late_reading_is_no_finger_stick(minutes, save):
    assert read(save(health(*readings(minutes)))).readings == len(minutes)


@pytest.mark.parametrize("until", [10, 40])
def test_a_gap_in_apple_healths_basal_is_unknown(until, save):
    temps = health_insulin(0.2, 1, 0, until), health_insulin(0.4, 1, 40, 59)
    result = read(save(health(*readings(range(0, 55, 5)), *temps)))
    assert result.record.unknown_basal[:11].tolist() == [until <= x < 40 for x in range(0, 55, 5)]
    assert ["suspension" in each for each in result.warnings] == [True] * (until < 40)


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize(
    ("rows", "per_hour"),
    [
        ([(0, 15, 1.2), (0, 1, 6)], [1.2, 1.2, 1.2]),
        ([(0, 15, 1.2), (6, 1, 6)], [1.2, 1.2, 1.2]),
        ([(0, 15, 1.2), (0, 5, 0)], [0, 1.2, 1.2]),
        ([(0, 30, 1.2), (0, 5, 0), (5, 10, 0.6)], [0, 0.6, 0.6]),
        ([(0, 30, 1.2), (5, 1, 6), (6, 9, 0)], [1.2, 1.2, 0]),
    ],
)
def test_no_basal_row_erases_another(rows, per_hour, order, save):
    lines = [f"2024-03-18 08:{at:02},Scheduled,{length},{rate}\n" for at, length, rate in rows]
    basal = "Timestamp,Insulin Type,Duration (minutes),Rate\n" + "".join(order(lines))
    assert_allclose(12 * read(save({"a.csv": SENSOR, "b.csv": basal})).record.basal_u, per_hour)


@pytest.mark.parametrize(
    ("first_columns", "total", "assumed"),
    [
        ("Type,Completion Date Time", 4.0, "includes any extended part"),
        ("RequestDateTime,CompletionDateTime", 5.5, "is without the extended part"),
    ],
)
def test_a_stopped_tandem_bolus(first_columns, total, assumed, save):
    header = f"{first_columns},Insulin Delivered,Bolex Insulin Delivered,Standard Percent,Duration"
    pump = f"{header}\n2024-03-18T08:00:00,2024-03-18T08:00:00,4.0,1.5,50,10\n"
    result = read(save({"a.csv": SENSOR, "b.csv": pump}))
    assert result.bolus_u == total and assumed in " ".join(result.assumptions)
