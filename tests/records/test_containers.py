"""Workbooks, and Apple Health's export as a stream."""

import csv
import gzip
import io
import re
import shutil
import tracemalloc
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest
from numpy.testing import assert_allclose
from openpyxl.worksheet.formula import ArrayFormula

from glucofir.base.errors import InputError
from glucofir.records import limits, read
from glucofir.records.parsing import sources

HEADER = ["time", "glucose_mgdl", "bolus_u"]


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "veryHidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def totals(result):
    return result.start, result.readings, result.basal_u, result.bolus_u, result.carbs_g


@pytest.mark.parametrize("name", ["plain", "clarity", "libreview", "tandem", "carelink", "xdrip"])
@pytest.mark.parametrize("split", [True, False])
def test_any_table_may_come_in_a_workbook(name, split, samples, save):
    (text,) = samples[name].values()
    lines, separator = text.replace('"big', "big").splitlines(), ";" if ";" in text else ","
    rows = list(csv.reader(lines, delimiter=separator)) if split else [[line] for line in lines]
    result = read(save({"book.xlsx": workbook(About=[["Exported by", "me"]], Data=rows)}))
    assert (totals(result), result.warnings) == (totals(read(save(text))), ())


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, [datetime(2024, 3, 17, 23, 54, 59, 999000), 100], [datetime(2024, 3, 18), 110, 2]],
        [
            ["date", *HEADER],
            [date(2024, 3, 17), time(23, 55), 100],
            [date(2024, 3, 18), time(), 110],
        ],
        [HEADER, [45368.99652778, 100], [], [45369, "110"]],
    ],
)
def test_dates_and_times_in_cells(rows, save):
    result = read(save(workbook(Log=rows)))
    assert (result.start, result.end) == ("2024-03-17T23:55:00", "2024-03-18T00:00:00")
    assert_allclose(result.record.glucose_mgdl, [100, 110])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([100, "some"], "sheet 'Log', line 3: 'some' in 'bolus_u'"),
        ([100, "=1+1"], "formula in cell C3 has no stored result"),
        ([100, ArrayFormula("C3", "=SUM(1,1)")], "formula in cell C3 has no stored result"),
        ([100, *[None] * limits.COLUMNS, 1], "row 3: more columns than"),
    ],
)
def test_a_bad_cell_is_named(cells, message, save):
    with pytest.raises(InputError, match=message):
        read(save(workbook(Log=[HEADER, [], [datetime(2024, 3, 18, 8), *cells]])))


@pytest.mark.parametrize(
    ("cell", "bolus"),
    [
        ('<c r="C2"><f t="shared" si="0"/></c>', "refused"),
        ('<c t="str" r="C2"><f>A1</f></c>', "refused"),
        ('<c r="C2" t="str"><f>""</f><v></v></c>', None),
        ('<c r="C2"><f t="array" ref="C2">1+1</f><v>2</v></c>', 2),
    ],
)
def test_a_formula_of_any_kind_needs_its_result(cell, bolus, save):
    book = zipfile.ZipFile(io.BytesIO(workbook(Log=[HEADER, ["2024-03-18 08:00", 100, 7]])))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as edited:
        for part in book.namelist():
            edited.writestr(part, re.sub(r'<c r="C2".*?</c>', cell, book.read(part).decode()))
    if bolus == "refused":
        with pytest.raises(InputError, match="cell C2 has no stored result"):
            read(save(buffer.getvalue()))
    else:
        assert read(save(buffer.getvalue())).bolus_u == bolus


@pytest.mark.parametrize("complete", [True, False])
def test_tidepools_workbook(complete, save):
    when, start = datetime(2024, 3, 18, 13), ["Zulu Time", "Upload Id", "Tidepool Data Type"]
    error = "Due to the size of your export, Tidepool was unable to retrieve all of your data."
    book = workbook(
        hidden=["Error"] * complete,
        Error=[[error]],
        CGM=[[*start, "Value", "Units", "Timezone Offset"], [when, "a", "cbg", 99, "mg/dL", -300]],
        Basal=[[*start, "Duration (mins)", "Rate"], [when, "a", "basal", 30, 1.2]],
        Bolus=[[*start, "Normal"], [when, "a", "bolus", 2.5]],
        Wizard=[[*start[:2], "Tidepool Wizard Type", "Carb Input"], [when, "a", "wizard", 30]],
        Food=[[*start, "Nutrition"], [when, "a", "food", '{"carbohydrate":{"net":9}}']],
    )
    result = read(save(book))
    assert totals(result) == ("2024-03-18T13:00:00Z", 1, 0.6, 2.5, 39)
    assert result.record.minute_of_day[0] == 8 * 60
    assert ["incomplete" in each for each in result.warnings] == [True] * (not complete)


def test_apple_healths_basal_may_have_no_duration(save):
    def record(kind, unit, value, time):
        start = f'startDate="2024-03-18 {time}:00 +0000"'
        return (
            f'<Record type="HKQuantityTypeIdentifier{kind}" unit="{unit}" value="{value}" {start}>'
            '<MetadataEntry key="HKInsulinDeliveryReason" value="1"/></Record>'
        )

    readings = "".join(record("BloodGlucose", "mg/dL", 100, time) for time in ("08:00", "08:05"))
    for times, expected in ((["08:00", "09:00", "10:00"], (2.4, None)), (["08:00"], (None, 0.8))):
        doses = "".join(record("InsulinDelivery", "IU", 0.8, time) for time in times)
        result = read(save(f"<HealthData>{readings}{doses}</HealthData>"))
        assert (result.basal_u, result.long_acting_u) == expected


@pytest.mark.parametrize("chunk", [7, 100, 333])
def test_apple_health_may_be_cut_anywhere(chunk, samples, save, monkeypatch):
    text = samples["apple-health"]["export.xml"]
    whole = read(save(text))
    monkeypatch.setattr(sources, "_HEAD_BYTES", 50)
    monkeypatch.setattr(sources, "_CHUNK_BYTES", chunk)
    assert totals(read(save(text))) == totals(whole)
    line = text[: text.index('value="2.5"')].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: 'x' in 'value'"):
        read(save(text.replace('value="2.5"', 'value="x"')))


@pytest.mark.slow
@pytest.mark.parametrize("packing", ["none", "zip", "gzip"])
def test_apple_health_is_never_held_whole(packing, samples, save, tmp_path, monkeypatch):
    text = samples["apple-health"]["export.xml"]
    other = next(line for line in text.split("\n") if "HeartRate" in line) + "\n"
    large = text.replace(other, other * 100_000)
    clinical = "<ClinicalDocument>" + " " * len(large)
    path = save({"export.xml": large, "export_cda.xml": clinical, "routes/a.gpx": ""})
    if packing == "zip":
        path = shutil.make_archive(tmp_path / "export", "zip", path)
    elif packing == "gzip":
        path = save(gzip.compress(large.encode(), 1))
    monkeypatch.setattr(limits, "FILE_BYTES", len(large) // 2)
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 1 << 18)
    tracemalloc.start()
    try:
        result, peak = read(path), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (totals(result), result.warnings) == (totals(read(save(text))), ())
    assert peak < len(large) / 4
