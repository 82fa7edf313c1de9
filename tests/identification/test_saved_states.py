"""identify --state, and inspect on what it saves."""

import re
import struct
import subprocess
import sys
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import glucofir
from glucofir.cli.main import main
from glucofir.identification import state_file
from glucofir.identification.engine import start_engine
from glucofir.identification.keeping import held
from glucofir.identification.workload import workload
from glucofir.pyref.plan import Plan

pytestmark = pytest.mark.slow

DAY = 288
CUT = 4 * DAY + 100


def assert_split_is_unbroken(record, cut, restart, config=None):
    whole = glucofir.identify(record, config)
    first = glucofir.identify(record.rows(0, cut), config)
    second = glucofir.identify(record.rows(restart, len(record)), config, state=first.state)
    assert second.state == whole.state
    assert vars(second.profile) == pytest.approx(vars(whole.profile), abs=1e-3)  # tiny rounds
    assert len(second.history) <= 5  # none for the days that were skipped
    new = len(whole.record) - len(first.record)
    np.testing.assert_array_equal(second.forecast_mgdl[60][-new:], whole.forecast_mgdl[60][-new:])
    assert np.isnan(second.forecast_mgdl[60][:-new]).all()


@pytest.mark.parametrize("preset", ["pump", "cgm", "full", "tiny"])
@pytest.mark.parametrize("restart", [CUT, CUT - 7, 0])
def test_a_split_run_equals_an_unbroken_one(record, preset, restart):
    assert_split_is_unbroken(record, CUT, restart, glucofir.configure(preset))


def test_a_split_within_a_sensor_change(record):
    glucose = record.glucose_mgdl.copy()
    glucose[CUT - 15 : CUT + 15] = np.nan
    assert_split_is_unbroken(replace(record, glucose_mgdl=glucose), CUT, CUT)


@pytest.mark.parametrize("hours", [1, -1])
@pytest.mark.parametrize("restart", [CUT, CUT - 30, 0])
def test_a_split_after_a_clock_change(record, hours, restart):
    shift = np.timedelta64(hours, "h") * (np.arange(len(record)) >= 3 * DAY + 24)
    assert_split_is_unbroken(replace(record, time=record.time + shift), CUT, restart)


def test_time_between_two_records_is_a_gap(record):
    config = glucofir.configure()
    profile, samples = workload(Plan(config), record)
    engine = start_engine(config, profile)
    engine.run(np.concatenate([samples[:CUT], samples[CUT + 10 :]]))
    state = glucofir.identify(record.rows(0, CUT)).state
    assert glucofir.identify(record.rows(CUT + 10, len(record)), state=state).state == engine.save()


def test_the_command_resumes_and_skips_what_it_has_had(record, save, cli):
    save("all.csv", record), save("part.csv", record.rows(0, CUT))
    whole = cli("identify all.csv --state whole")
    cli("identify part.csv --state split")
    for skipped in (CUT, len(record)):
        facts = cli("identify all.csv --state split")
        assert f"rows that the saved state has had, skipped: {skipped:,}" in facts["assumptions"]
        assert facts["readouts"] == whole["readouts"]
        assert Path("split").read_bytes() == Path("whole").read_bytes()


def test_the_earlier_state_is_kept_and_all_is_the_owners_alone(record, save, cli):
    save("all.csv", record), save("part.csv", record.rows(0, CUT))
    cli("identify part.csv --state s")
    first = Path("s").read_bytes()
    for _ in range(2):
        cli("identify all.csv --state s --trace t.csv --report r.html")
    (before,) = Path().glob("s.before-*")
    assert before.read_bytes() == first != Path("s").read_bytes()
    modes = {Path(name).stat().st_mode & 0o777 for name in (before, "s", "t.csv", "r.html")}
    assert modes == {0o600}


@pytest.mark.parametrize("days", [30, 365])
def test_a_misdated_last_row_costs_no_state(record, save, cli, days):
    save("all.csv", record), save("part.csv", record.rows(0, CUT))
    cli("identify part.csv --state s")
    good, path = Path("s").read_bytes(), save("stray.csv", record.rows(0, CUT + 1))
    *lines, last = path.read_text().splitlines()
    stray = f"{np.datetime64(last[:10]) + days}{last[10:]}"
    path.write_text("\n".join([*lines, stray]))
    if days == 365:
        assert f"line {len(lines) + 1}" in cli("identify stray.csv --state s", status=2)
    else:
        assert stray[:10] in cli("identify stray.csv --state s")["warnings"][-1]
    assert Path("s").read_bytes() == good

    next_row = f"{stray[:14]}{(int(stray[14:16]) + 5) % 60:02}{stray[16:]}"
    path.write_text("\n".join([lines[0], stray, next_row]))
    assert "long after the saved state" in cli("identify stray.csv --state s", status=2)
    assert cli("identify all.csv --state s")["readouts"] == cli("identify all.csv")["readouts"]


def test_a_state_that_is_dated_past_the_record_is_a_warning(record, save, cli):
    save("all.csv", record), save("part.csv", record.rows(0, CUT))
    cli("identify all.csv --state s")
    assert "past this record's end" in cli("identify part.csv --state s")["warnings"][-1]


def test_a_second_run_on_a_state_waits_for_the_first(record, save):
    """So it goes on from what the first has saved, and not from what both had found."""
    later = glucofir.read_record(save("later.csv", record.rows(CUT, len(record))))
    first = glucofir.identify(record.rows(0, CUT)).state
    program = (
        "import filelock, sys; from glucofir.cli.main import main\n"
        "acquire = filelock.FileLock.acquire\n"
        "filelock.FileLock.acquire = lambda *a, **k: (print(flush=True), acquire(*a, **k))[1]\n"
        "sys.exit(main('identify later.csv --state s'.split()))"
    )
    with held(Path("s")):
        second = subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE)
        second.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            second.wait(0.5)
        Path("s").write_bytes(first)
    second.communicate()
    assert Path("s").read_bytes() == glucofir.identify(later, state=first).state


def resealed(blob, at, word):
    body = blob[:at] + word + blob[at + len(word) : -4]
    return body + struct.pack("<I", zlib.crc32(body))


@pytest.mark.parametrize("command", ["identify a.csv --trace t.csv --state s", "inspect s"])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda blob: blob[:-1], "cut short"),
        (lambda blob: blob[:6], "cut short"),
        (lambda blob: blob[:500] + bytes([blob[500] ^ 1]) + blob[501:], "fails its checks"),
        (lambda blob: resealed(blob, 4, struct.pack("<I", 7)), "version 7"),
        (lambda blob: resealed(blob, len(blob) - 8, struct.pack("<f", np.nan)), "altered"),
        (lambda blob: blob + bytes(20_000), "larger than the limit"),
    ],
)
def test_a_bad_state_is_refused_and_kept(record, save, cli, command, damage, cause, monkeypatch):
    monkeypatch.setattr(state_file, "LARGEST_BYTES", 20_000)
    save("a.csv", record)
    blob = damage(glucofir.identify(record.rows(0, 50)).state)
    Path("s").write_bytes(blob)
    assert cause in cli(command, status=2)
    assert Path("s").read_bytes() == blob and not Path("t.csv").exists()


def test_another_configuration_or_file_is_refused(record, save, cli):
    save("a.csv", record), save("b.csv", record)
    cli("identify a.csv --preset cgm --state s")
    assert "give --preset cgm" in cli("identify a.csv --state s", status=2)
    assert "give --preset cgm" in cli("inspect s --preset pump", status=2)
    assert "not a saved state" in cli("identify a.csv --state b.csv", status=2)
    assert "alone" in cli("inspect s a.csv", status=2)
    assert "for a saved state" in cli("inspect a.csv --preset cgm", status=2)


@pytest.mark.parametrize(("counts_from_zero", "rest"), [(True, b""), (False, b"\xff" * 100)])
def test_a_dump_is_never_written(record, save, cli, counts_from_zero, rest):
    config, record = glucofir.configure(), glucofir.read_record(save("all.csv", record))
    profile, samples = workload(Plan(config), record)
    samples["number"] -= samples["number"][0] * counts_from_zero
    device = start_engine(config, profile)
    device.run(samples[:CUT])
    dump = device.save() + rest
    Path("dump").write_bytes(dump)
    save("later.csv", record.rows(CUT, len(record)))

    assert cli("identify later.csv --state dump")["state_file"] == "dump.resumed"
    assert Path("dump").read_bytes() == dump
    assert Path("dump.resumed").read_bytes() == glucofir.identify(record).state
    assert "exists already" in cli("identify later.csv --state dump", status=2)
    assert cli("identify later.csv --state dump.resumed")["state_file"] == "dump.resumed"


def test_inspect_shows_what_identify_learned(record, save, cli, capsys):
    save("a.csv", record)
    learned = cli("identify a.csv --state s")
    facts = cli("inspect s")
    assert (facts["preset"], facts["saved_bytes"]) == ("pump", Path("s").stat().st_size)
    for key in ("config", "profile", "readouts", "insulin_response", "carb_response", "trusted"):
        assert facts[key] == learned[key]
    at_marks = [learned["insulin_response"][minutes // 5] for minutes in facts["mark_minutes"]]
    assert facts["insulin_at_marks"] == pytest.approx(at_marks, abs=2e-6)
    assert main(["inspect", "s"]) == 0
    assert "peak drop" in capsys.readouterr().out


def test_inspect_needs_the_configuration_only_for_read_outs(record, save, cli, capsys):
    save("a.csv", record)
    Path("own.toml").write_text("forgetting = 0.999")
    learned = cli("identify a.csv --config own.toml --state s")
    cli("generate --config own.toml --out build")
    bare = cli("inspect s")
    assert (bare["config"], bare["preset"], "readouts" in bare) == (None, None, False)
    assert bare["fingerprint"] in Path("build/manifest.json").read_text()
    at_marks = [learned["carb_response"][minutes // 5] for minutes in bare["mark_minutes"][:3]]
    assert bare["carb_at_marks"][:3] == pytest.approx(at_marks, abs=2e-6)
    for source in ("own.toml", "build/manifest.json"):
        assert cli(f"inspect s --config {source}")["readouts"] == learned["readouts"]
    assert main(["inspect", "s"]) == 0
    assert "--config" in capsys.readouterr().out


def test_inspect_tells_two_states_apart(record, save, cli, capsys):
    early = glucofir.identify(record.rows(0, CUT))
    Path("a").write_bytes(early.state), Path("page").write_bytes(early.state + b"\xff" * 9)
    estimator = glucofir.Estimator(**vars(early.profile))
    estimator.restore(early.state)
    estimator.step(estimator.next_number + 20, 0, None, 0.1)
    Path("b").write_bytes(estimator.save())

    same = cli("inspect a page")
    assert (same["identical"], same["differences"]) == (True, [])
    facts = cli("inspect a b")
    a, b = facts["states"]
    assert a["forecast"]["glucose_mmol"]["60"] * 18.016 == early.forecast_mgdl[60][-1]
    assert (a["learning"]["learning"], b["learning"]["pause_minutes"], b["forecast"]) == (
        True,
        240,
        None,
    )
    apart = {each["member"]: each["largest"] for each in facts["differences"]}
    assert not facts["identical"] and apart["next_number"] == 21 and "profile" not in apart
    assert main(["inspect", "a", "b"]) == 0
    assert re.search(r"\*  learning +on +paused for 240", capsys.readouterr().out)
    assert "beside one other" in cli("inspect a b page", status=2)


def test_inspect_sets_two_configurations_side_by_side(record, save, cli, capsys):
    for name, forgetting in (("a", glucofir.configure().forgetting), ("b", 0.999)):
        config = glucofir.configure(forgetting=forgetting)
        Path(name).write_bytes(glucofir.identify(record.rows(0, 50), config).state)
    for flags, opened in (("", [True, False]), ("--forgetting 0.999", [True, True])):
        facts = cli(f"inspect a b {flags}")
        assert ["readouts" in state for state in facts["states"]] == opened
        assert facts["differences"] is None
        assert main(f"inspect a b {flags}".split()) == 0
        assert "different configurations" in capsys.readouterr().out
    assert "another configuration" in cli("inspect a b --preset cgm", status=2)
