"""Files past the limits, and damaged files."""

import gzip
import io
import os
import random
import re
import zipfile

import numpy as np
import pytest

from glucofir.base.errors import InputError
from glucofir.records import limits, read
from glucofir.records.reader import FORMATS


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


@pytest.mark.parametrize("year", ["1970", "2099"])
@pytest.mark.parametrize("name", ["plain", "clarity", "tidepool"])
def test_a_stray_date_is_named(name, year, samples, save):
    files = {file: text.replace("2024", year, 1) for file, text in samples[name].items()}
    with pytest.raises(InputError, match=f"limit.*dated {year}-03-18"):
        read(save(files))


@pytest.mark.parametrize(("row", "year", "side"), [(0, "2023", "before"), (-1, "2025", "after")])
@pytest.mark.parametrize("name", ["plain", "libreview", "tandem", "xdrip"])
def test_a_row_a_year_away_is_refused_by_its_line(name, row, year, side, samples, save):
    (text,) = samples[name].values()
    lines = text.splitlines(keepends=True)
    at = [at for at, x in enumerate(lines) if re.search(r"08:[01]0.*1[02]0", x)][row]
    lines[at] = lines[at].replace("2024", year)
    with pytest.raises(InputError, match=rf"record.csv, line {at + 1}: {year}.* days {side} the"):
        read(save("".join(lines)))


def test_an_entry_a_year_ahead_is_refused_by_its_item(samples, save):
    files = {**samples["nightscout"], "more.json": [{"sgv": 100, "date": 1742284800000}]}
    with pytest.raises(InputError, match=r"more\.json, item 1: 2025-03-18.*365 days after"):
        read(save(files))


def test_a_stray_entry_does_not_unroll_the_schedule(samples, save):
    files = {**samples["nightscout"], "more.json": [{"sgv": 100, "date": 4070908800000}]}
    with pytest.raises(InputError, match="dated 2099"):
        read(save(files))


def test_too_long_a_span(save):
    rows = "".join(f"{year}-01-01 08:00,100\n" for year in range(1980, 2024, 4))
    with pytest.raises(InputError, match="limit of 30 years"):
        read(save(f"time,glucose_mgdl\n{rows}"))


def test_years_of_gaps_cost_no_rows(save):
    times = np.datetime64("1996-01-01T08:00") + np.arange(24) * np.timedelta64(440, "D")
    rows = [f"{time + minutes},{100 + minutes},0.1,1\n" for time in times for minutes in (0, 5)]
    result = read(save("time,glucose_mgdl,basal_u,bolus_u\n" + "".join(rows)))
    record = result.record
    assert len(record) < 24 * 4 * 288
    assert len(record) + record.steps_left_out == 23 * 440 * 288 + 2
    assert record.time[record.glucose_mgdl == 100].tolist() == times.tolist()
    assert (np.diff(record.minute_of_day) % 1440 == 5).all()
    assert (np.nansum(record.bolus_u), np.nansum(record.basal_u)) == pytest.approx((48, 4.8))
    assert any("Long gaps" in sentence for sentence in result.assumptions)


def test_a_gap_of_months_is_kept(save):
    record = read(save("time,glucose_mgdl\n2024-01-01 08:00,100\n2024-07-01 08:00,100\n")).record
    assert (len(record), record.steps_left_out) == (182 * 288 + 1, 0)


def test_too_large_a_file(save):
    os.truncate(path := save(""), limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="size limit"):
        read(path)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zipped({"a.csv": b"0" * (20 << 20)}), "unpacked: larger than"),
        (lambda: gzip.compress(b"0" * (20 << 20), 1), "unpacked: larger than"),
        (lambda: zipped({"a.zip": zipped({"b.zip": zipped({"c.csv": ""})})}), "archives nest"),
        (lambda: zipped({"a.csv": "text"})[:-9], "cannot unpack"),
        (lambda: zipped({"[Content_Types].xml": ""}), "workbook"),
        (lambda: "[" * 100_000, "nests past"),
        (lambda: '[{"sgv":' + "[" * 70 + "]" * 70 + "}]", "nests past"),
        (lambda: '[{"sgv": 100, "date": 1710748800000},', "cut short"),
        (lambda: "<patient>" + "<a>" * 100, "nests past"),
        (lambda: '<!DOCTYPE p [<!ENTITY a "b">]><patient>&a;</patient>', "entities"),
        (lambda: "", "empty"),
        (lambda: "time,glucose_mgdl" + "," * 10**6 + "\n2024-03-18 08:00,100\n", "limit of 1,000"),
        (lambda: "time,glucose_mgdl\n2024-03-18 08:00,100" + "," * 10**6, "line 2.*limit of 1,000"),
        (lambda: "time,glucose_mgdl\n" + "," * (9 << 20), "line 2.*limit of 4,194,304 bytes"),
        (lambda: "<HealthData>\n<Record", "cut short"),
        (lambda: '<!DOCTYPE HealthData [<!ENTITY a "b">]><HealthData></HealthData>', "entities"),
        (lambda: "<ClinicalDocument>", "name Apple Health's export.xml"),
        (lambda: b"\xd0\xcf\x11\xe0", "save it as a plain .xlsx"),
    ],
)
def test_refused_contents(make, message, save):
    with pytest.raises(InputError, match=message):
        read(save(make()))


def test_a_folder_that_holds_itself(tmp_path):
    (tmp_path / "again").symlink_to(tmp_path)
    with pytest.raises(InputError, match="folders nest"):
        read(tmp_path)


def test_other_files_in_a_folder_are_listed(samples, save):
    result = read(save({**samples["plain"], "scan.pdf": "%PDF", "notes.txt": "hello", ".x": ""}))
    assert any(re.search("Not read.*scan.pdf.*notes.txt", text) for text in result.assumptions)


ODDITIES = [
    "", " ", "0", "-1", "1e308", "1e-320", "nan", "inf", "9" * 30, "1970", "2099", "0000", "Low",
    "null", "true", "[]", "{}", '{"$a":[]}', '""', '"', ",", ";", "\n", "\r", "\0", "²", "٣", "Z",
    "+23:59", "\\ud800", "\x1b[2J", "<b>", "12", "99", "0.001",
]  # fmt: skip
TOKENS = [r"\d+", r'"[^"]*"', r"[^,;\n]+", r"[^\n]*\n", r"[A-Za-z]+", r"(?<=: )[^,}]+", r"[,;]"]


def damaged(text, dice):
    for _ in range(dice.randint(1, 3)):
        if tokens := list(re.finditer(dice.choice(TOKENS), text)):
            token, other = dice.choice(tokens), dice.choice(tokens)[0]
            new = dice.choice([dice.choice(ODDITIES), dice.choice(ODDITIES), other, token[0] * 2])
            text = text[: token.start()] + new + text[token.end() :]
    return text[: dice.randrange(len(text) + 1)] if dice.random() < 0.05 else text


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FORMATS)
def test_fuzz_gives_a_record_or_a_clear_error(name, samples, tmp_path):
    rounds = int(os.environ.get("GLUCOFIR_FUZZ_ROUNDS", 150))
    dice, path, refused = random.Random(name), tmp_path / "export.zip", 0
    for _ in range(rounds):
        files = dict(samples[name])
        victim = dice.choice(sorted(files))
        files[victim] = damaged(files[victim], dice)
        data = bytearray(zipped(files))
        if dice.random() < 0.1:
            data[dice.randrange(len(data))] = dice.randrange(256)
        path.write_bytes(data)
        try:
            result = read(path, timezone=dice.choice([None, None, "Australia/Lord_Howe"]))
        except InputError as error:
            assert "export.zip" in str(error) and str(error).isprintable()
            refused += 1
            continue
        record = result.record
        assert np.isfinite(record.glucose_mgdl).any()
        assert np.nansum(record.basal_u) <= (result.basal_u or 0) + 1e-5
        for column in ("bolus_u", "carbs_g", "long_acting_u"):
            total = getattr(result, column) or 0
            assert np.nansum(getattr(record, column)) == pytest.approx(total, abs=1e-5)
    assert 0 < refused < rounds
