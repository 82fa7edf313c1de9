"""`verify --vectors`, used by examples/rig.c, which knows only the header and the format's page."""

import csv
import hashlib
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from assurance.programs import THOROUGH
from support import ROOT, need, run_command

import glucofir
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.running.emulator import run_image

pytestmark = pytest.mark.slow

STORED = Path(__file__).with_name("vectors-v1")  # written once, and never again
RIG = ROOT / "examples" / "rig.c"
STRICT = ("-std=c99", "-O1", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror")


def generated(folder, preset="cgm", **settings):
    glucofir.generate(glucofir.configure(preset, **settings), folder / "estimator")
    return [f"-I{folder / 'estimator'}", RIG, *folder.glob("estimator/*.c")]


def export(capsys, folder, *words):
    need("cc")
    words = (
        "--dir",
        folder / "estimator",
        "--vectors",
        folder / "vectors",
        "--samples",
        14,
        *words,
    )
    return run_command(capsys, "verify", *words)


@pytest.mark.parametrize("preset", ["pump", "cgm", "tiny"] if THOROUGH else ["tiny"])
def test_a_rig_gets_every_bit_on_the_host_and_on_a_board(preset, link_flags, run, capsys, tmp_path):
    sources = generated(tmp_path, preset, journal=True, guard=True, journal_minutes=20)
    status, out, _ = export(capsys, tmp_path, "--json")
    counts = json.loads(out)["vectors"]
    assert (status, list(counts)) == (0, ["samples.csv", "refusals.csv", "journal.csv"])
    checks = [check["name"] for check in json.loads(out)["checks"]]
    assert checks[2:4] == ["journal on the host", "guard on the host"]

    run("cc", *STRICT, "-DWITH_JOURNAL", *sources, "-o", tmp_path / "rig")
    board, elf = BOARDS["m4f"], tmp_path / "rig.elf"
    flags = (*board.flags, "-Os", "-DWITH_JOURNAL", *link_flags.split())
    run("arm-none-eabi-gcc", *flags, *sources, "-o", elf)
    expected = "".join(f"{name}: {count} calls, 0 mismatches\n" for name, count in counts.items())
    assert run(tmp_path / "rig", cwd=tmp_path / "vectors") == expected
    assert run_image(board, elf, tmp_path / "vectors", 120).output == expected


def test_the_rig_serves_a_build_without_doses(run, capsys, tmp_path):
    run("cc", *STRICT, *generated(tmp_path, "sensor"), "-o", tmp_path / "rig")
    assert export(capsys, tmp_path)[0] == 0
    assert run(tmp_path / "rig", cwd=tmp_path / "vectors").count(" calls, 0 mismatches") == 2


def test_version_1_is_read_whole_and_its_calls_get_the_same_results(run, tmp_path):
    """Its bits are those of the release that wrote it, so here they differ. Its blob is smaller."""
    need("cc")
    run("cc", *STRICT, *generated(tmp_path), "-o", tmp_path / "rig")
    printed = run(tmp_path / "rig", cwd=STORED, status=1)
    for name, count in json.loads((STORED / "vectors.json").read_text())["calls"].items():
        assert f"{name}: {count} calls, " in printed
    assert re.findall(r"samples.csv: .*, (\w+): another result", printed) == ["save"]


def test_a_wrong_bit_in_any_column_fails(run, capsys, tmp_path):
    run("cc", *STRICT, *generated(tmp_path), "-o", tmp_path / "rig")
    assert export(capsys, tmp_path)[0] == 0
    shutil.copy(tmp_path / "vectors" / "refusals.csv", tmp_path)
    with (tmp_path / "vectors" / "samples.csv").open() as file:
        rows = list(csv.reader(file))
    line = [row[0] for row in rows].index("forecast")
    for column in ("result", "output", "state_crc"):
        spoiled, at = [row.copy() for row in rows], rows[0].index(column)
        spoiled[line][at] = "01"[rows[line][at][0] == "0"] + rows[line][at][1:]
        (tmp_path / "samples.csv").write_text("\r\n".join(map(",".join, spoiled)))
        printed = run(tmp_path / "rig", cwd=tmp_path, status=1)
        assert printed.startswith(f"samples.csv: line {line + 1}, forecast: ")
        assert f"{len(rows) - 1} calls, 1 mismatches" in printed


def test_the_index_names_each_file_and_decodes_each_struct(capsys, tmp_path):
    generated(tmp_path)
    assert export(capsys, tmp_path, "--daily-insulin", 33)[0] == 0
    folder = tmp_path / "vectors"
    index, stored = (json.loads((each / "vectors.json").read_text()) for each in (folder, STORED))
    assert (index["format"], index["version"]) == (stored["format"], 2)
    for name, members in stored["structs"].items():  # each may only have grown at its end
        assert index["structs"][name][: len(members)] == members
    for name, digest in index["files"].items():
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest

    def decoded(call, column):
        with (folder / "samples.csv").open() as file:
            row = next(row for row in csv.DictReader(file) if row["call"] == call)
        assert all(f"`{name}`" in (folder / "README.md").read_text() for name in row)
        data, members = bytes.fromhex(row[column]), index["structs"][f"{call} {column}"]
        return {m["name"]: np.frombuffer(data, m["type"], m["count"], m["offset"]) for m in members}

    assert decoded("init", "input")["daily_insulin_u"] == 33
    assert decoded("summary", "output")["doubts"] & 2  # too few days
    outlook = decoded("forecast", "output")
    assert (outlook["low_mmol"] < outlook["high_mmol"]).tolist() == [True] * 4


def test_only_an_earlier_export_is_replaced(capsys, tmp_path):
    generated(tmp_path)
    folder = shutil.copytree(STORED, tmp_path / "vectors")
    (folder / "notes.txt").write_text("mine")
    assert export(capsys, tmp_path)[0] == 0
    assert (folder / "notes.txt").read_text() == "mine"

    (folder / "samples.csv").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for words, message in (
        ((), "samples.csv is not from an earlier export"),
        (("--vectors", tmp_path / "estimator"), "README.md is not from"),
        (("--vectors", folder / "notes.txt" / "below"), "is no folder"),
        (("--vectors", tmp_path, "--report", tmp_path / "README.md"), "writes there too"),
    ):
        status, _, errors = export(capsys, tmp_path, *words)
        assert (status, message in errors) == (2, True), errors
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before
