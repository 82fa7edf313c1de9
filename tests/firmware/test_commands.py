"""measure, from the command line."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from support import need

from glucofir.codegen.build import load_build
from glucofir.codegen.folder import generate
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.measuring import measure as measure_module
from glucofir.firmware_harness.measuring.comparison import compare_bits
from glucofir.firmware_harness.measuring.measure import measure
from glucofir.firmware_harness.running.emulator import command_for, counting
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import Flag

pytestmark = [pytest.mark.usefixtures("board_tools"), pytest.mark.slow]

TINY = {"P": 3, "Mu": 2, "Md": 1}
TINY_FLAGS = ["--preset", "full", *(x for key, value in TINY.items() for x in (f"--{key}", value))]

HEADLINES = ["a reading", "a day", "RAM", "flash"]
QUICKLY = {"traced_steps": 1, "call_cycles": False}


@pytest.fixture
def folder(tmp_path):
    generate(resolve("full", **TINY, prefix="mine"), tmp_path / "my build")
    return tmp_path / "my build"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_folder_is_measured_with_its_own_flags(command, folder):
    words = ["measure", "--dir", folder, "--samples", 9, "--json"]
    battery = ["--clock-mhz", 64, "--current-ma", 3.6, "--daily", "save=24", "selftest=1"]
    status, fast, _ = command(*words, *battery, trace_calls=True)
    assert (status, fast["samples"], fast["mismatches"]) == (0, 9, 0)
    assert fast["config"]["prefix"] == "mine"
    assert fast["instructions"]["mean"] < fast["cycles"]["mean"] <= fast["cycles"]["max"]
    calls = fast["calls"]
    assert all(1 <= call["cycles"] / call["instructions"] <= 2.5 for call in calls.values())
    daily = 72 * fast["cycles"]["mean"] + 24 * calls["save"]["cycles"] + calls["selftest"]["cycles"]
    assert fast["ms_per_day"] == pytest.approx(daily / 64_000)
    assert fast["microamp_hours_per_day"] == pytest.approx(fast["ms_per_day"] / 1000)
    status, small, _ = command(*words, "--cflags", "-Os")
    assert (status, small["mismatches"]) == (0, 0)
    assert small["flash_bytes"] < fast["flash_bytes"]


def test_wait_states_add_cycles_and_a_cache_takes_most_of_them_back(command):
    words = ["measure", *TINY_FLAGS, "--samples", 3, "--json"]
    free, slow, cached = (
        command(*words, *chip)[1]
        for chip in ([], ["--wait-states", 2], ["--wait-states", 2, "--cache", 2048])
    )
    assert free["cycle_model"]["waiting"] == 0
    assert 0 < 2 * cached["cycle_model"]["waiting"] < slow["cycle_model"]["waiting"]
    assert slow["cycles"]["max"] == free["cycles"]["max"] + slow["cycle_model"]["waiting"]


def test_fused_multiply_add_fails_the_steps_and_the_selftest(command, folder, life):
    edit(folder / "mine.c", '#pragma GCC optimize("fp-contract=off")', "")
    status, result, _ = command("measure", "--dir", folder, "--samples", 60, "--json")
    assert status == 1
    assert re.match(r"sample \d+, state\.\S+: reference 0x\w+, C 0x\w+", result["first_mismatch"])
    assert not compare_bits(load_build(folder), "m4f", *life("full", 1, **TINY)[1:]).selftest_passed


def test_clang_gives_the_same_bits_unless_it_is_told_to_fuse(command, folder):
    need("clang")
    words = ["measure", "--dir", folder, "--samples", 9, "--board", "m7", "--cc", "clang"]
    status, text, _ = command(*words, "--profile", 2)
    assert status == 0
    assert "clang" in text
    assert re.search(r"^all .* 100.0%$", text, re.MULTILINE)
    assert command(*words, "--cflags", "-ffp-contract=fast")[0] == 1


def test_a_build_that_does_not_compile_gives_the_compilers_reason(command, folder):
    edit(folder / "mine.c", '#include "mine.h"', "#error not today")
    status, _, error = command("measure", "--dir", folder, "--samples", 1)
    assert status == 1
    assert "not today" in error


def test_a_folder_that_lacks_a_call_fails(command, folder):
    status, _, error = command("measure", "--dir", folder, "--cflags=-O0 -Dmine_adopt=hidden")
    assert (status, "no function for the call adopt" in error) == (1, True)


def test_it_leads_with_a_reading_a_day_and_the_ram_while_saving(command):
    words = ["measure", *TINY_FLAGS, "--samples", 20, "--calls", "step", "step_and_forecast"]
    words += ["forecast", "save", "summary"]
    result = command(*words, "--json", trace_calls=True)[1]
    reading, calls = result["reading"], result["calls"]
    apart = result["cycles"]["max"] + result["forecast_no_doses"]["cycles"]
    assert result["cycles"]["mean"] < reading["cycles"] <= reading["max_cycles"] < apart
    hourly = calls["save"]["cycles"] + calls["summary"]["cycles"]
    assert result["cycles_per_day"] == pytest.approx(72 * reading["cycles"] + 24 * hourly)
    text = command(*words, "--profile-call", "save")[1]
    assert [line[:9].strip() for line in text.splitlines()[3:7]] == HEADLINES
    assert f"{reading['cycles']:,.0f} cycles on average" in text
    assert re.search(rf"^all +{calls['save']['instructions']:,} ", text, re.MULTILINE)


def test_a_wrong_read_out_is_a_mismatch(command, folder):
    edit(folder / "mine.c", "out->days = ", "out->days = 2.0f + 0.0f * ")
    status, result, _ = command("measure", "--dir", folder, "--samples", 3, "--json")
    assert (status, result["mismatches"]) == (1, 2)  # after the samples, and once settled
    assert re.match(r"summary, byte \d+ of out: .*, C 0x40000000", result["first_mismatch"])


def test_a_heavy_build_gets_fewer_samples_unless_they_are_asked_for(command, monkeypatch):
    monkeypatch.setattr(measure_module, "QUICK_INSTRUCTIONS", 1)
    status, text, _ = command("measure", *TINY_FLAGS)
    assert status == 0
    assert "\n1 samples, 0 mismatches" in text
    assert re.search(r"^selftest +- +- +- ", text, re.MULTILINE)
    assert "was not run" in text


def test_a_launched_board_reports_counted_cycles(command):
    """QEMU stands in for the chip, with a clock that ticks 3.2 times an instruction."""
    qemu = command_for(BOARDS["m4f"], Path("firmware.elf"), counting(BOARDS["m4f"]))
    launch = shlex.join([*qemu[:-1], "firmware.elf"])
    words = ["measure", *TINY_FLAGS, "--samples", 3, "--json"]
    status, result, _ = command(*words, "--launch", launch, "--ram", "0x20001000,0x8000")
    assert (status, result["mismatches"], result["instructions"]) == (0, 0, None)
    instructions = command(*words)[1]["instructions"]["max"]
    assert result["cycles"]["max"] == pytest.approx(3.2 * instructions, abs=8)


def test_calls_whose_buffers_do_not_fit_are_left_out(life):
    build, profile, samples = life("cgm", 3)
    result = measure(build, replace(BOARDS["m4f"], ram_bytes=4096), profile, samples, **QUICKLY)
    assert result.mismatches == 0
    assert result.calls["save"].instructions is None
    assert result.calls["summary"].instructions > 0


def test_a_run_that_ends_in_a_gap_or_in_its_first_pause_still_shows_the_dearest_calls(life):
    build, profile, samples = life("cgm", 300)
    whole, short, ends_unread = (
        measure(build, "m4f", profile, part, **QUICKLY)
        for part in (samples[:200], samples[:2], unread_after(samples[:120], 100))
    )
    assert (whole.added_samples, short.added_samples > 0) == (0, True)
    for name in ("step", "forecast", "summary"):
        dearest = pytest.approx(whole.calls[name].instructions, rel=0.02)
        assert short.calls[name].instructions == dearest, name
        assert ends_unread.calls[name].instructions == dearest, name


def unread_after(samples, count):
    changed = samples.copy()
    changed["flags"][count:] = Flag.NO_GLUCOSE
    return changed


def test_the_journal_and_the_guard_are_compared_and_priced(command):
    words = ["measure", *TINY_FLAGS, "--samples", 3, "--json"]
    bare = command(*words, "--no-guard")[1]
    status, result, _ = command(*words, "--journal", "--guard")
    assert (status, result["mismatches"], bare["journal_bytes"]) == (0, 0, 0)
    assert 0 < result["journal_bytes"] - result["state_bytes"] <= 2048
    calls = {name: call["instructions"] for name, call in result["calls"].items()}
    assert {name for name, count in calls.items() if not count} == set()
    assert calls["journal_work"] > calls["step"] > bare["calls"]["step"]["instructions"]
    assert result["reading"]["calls"][0] == "journal_tick"
    assert result["reading"]["cycles"] > 2 * bare["cycles"]["min"]  # it is stepped twice
    assert calls["next_number"] > result["state_bytes"] / 4  # it reads every word


def test_a_wrong_journal_is_a_mismatch(life):
    build, profile, samples = life("full", 3, **TINY, journal=True)
    name = "glucofir_journal.c"
    source = re.sub(r"(#define SECONDS_AN_HOUR) 3600", r"\1 3500", build.extra[name])
    assert source != build.extra[name]
    wrong = replace(build, extra={**build.extra, name: source})
    assert (
        compare_bits(wrong, "m4f", profile, samples, cflags="-O0").first_mismatch[:8] == "journal_"
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["generate", "--out", "unused", "--max-ram", 9], "--board: a budget needs"),
        (["generate", "--out", "unused", "--board", "m0", "--max-ram", 0], "must be positive"),
        (["measure", "--current-ma", 3], "needs --clock-mhz"),
        (["measure", "--ram", "0x20000000,4096"], "--launch: a real board needs"),
        (["measure", "--cache", 1024], "need --wait-states"),
        (["measure", "--small-multiplier"], "only m0 and m0plus"),
        (["measure", "--board", "rv32imafc", "--clock-mhz", 48], "no timing table"),
        (["measure", "--board", "rv32imc", "--wait-states", 2], "only for a Cortex-M"),
        (["measure", "--calls", "init", "stop"], "--calls: 'stop' is not one of init,"),
        (["measure", "--profile-call", "stop"], "--profile-call: 'stop' is not one of"),
        (["measure", "--tolerance", 1], "needs --baseline"),
        (["generate", "--out", "unused", "--board", "m0", "--fit"], "--fit: needs --max-ram"),
        (["generate", "--out", "unused", "--board", "m0", "--fit", "--P", 3], "cannot go with --P"),
        (
            [
                "generate",
                "--out",
                "-",
                "--board",
                "m0",
                "--fit",
                "--max-ram",
                9,
                "--preset",
                "tiny",
            ],
            "no P goes with these settings",
        ),
        (["benchmark", "--samples", 0], "must be at least 1"),
    ],
)
def test_bad_options_are_named(command, words, message):
    status, _, error = command(*words)
    assert status == 2
    assert message in error
