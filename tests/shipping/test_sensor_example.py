"""The whole sensor in examples/sensor/, on the host and on an emulated Cortex-M0."""

import pytest
from support import ROOT

from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.running.emulator import run_image

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples" / "sensor"
STRICT = "-DCMAKE_C_FLAGS=-O1 -std=c99 -Wall -Wextra -Wconversion -pedantic -Werror"
SNOOZE_MINUTES = {"urgent low": 30, "low": 60, "high": 120}


@pytest.fixture(scope="module")
def program(cmake, tmp_path_factory):
    return cmake(EXAMPLE, tmp_path_factory.mktemp("host"), STRICT) / "sensor"


def minutes_of(printed, alert):
    lines = [line for line in printed.splitlines() if line.partition("mg/dL  ")[2] == alert]
    return [60 * int(line[:2]) + int(line[3:5]) for line in lines]


def test_each_alert_comes_before_its_crossing_and_at_it_and_keeps_its_snooze(
    program, run, tmp_path
):
    printed = run(program, cwd=tmp_path)
    crossings = {"low": 210, "urgent low": 235, "high": 550}  # of the made-up day
    for name, minute in crossings.items():
        (soon,), now = minutes_of(printed, f"{name} soon")[:1], minutes_of(printed, f"{name} now")
        assert minute - 45 <= soon < minute == now[0]
        assert now[1] - now[0] >= SNOOZE_MINUTES[name]
    assert minutes_of(printed, "urgent low now") == [235, 265]
    assert minutes_of(printed, "high now") == [550, 670]
    (unanswered,) = minutes_of(printed, "low soon, unanswered")
    assert minutes_of(printed, "low soon")[0] == unanswered + 5
    assert printed.splitlines()[-1] < "14:00"  # neither a gap nor a calm evening raises one


def test_a_board_gives_the_same_alerts_and_habits_on_two_sensors_in_turn(
    arm_tools, cmake, program, run, tmp_path
):
    toolchain = ["--toolchain", ROOT / "cmake" / "arm-none-eabi.cmake", "-DGLUCOFIR_BOARD=m0"]
    build = cmake(EXAMPLE, tmp_path / "m0", *toolchain, "-DCMAKE_BUILD_TYPE=MinSizeRel")
    habits = set()
    for _ in range(2):
        done = run_image(BOARDS["m0"], build / "sensor", build, 60)
        assert (done.status, done.output) == (0, run(program, cwd=tmp_path))
        assert (build / "habits.bin").read_bytes() == (tmp_path / "habits.bin").read_bytes()
        habits.add((build / "habits.bin").read_bytes())
    assert len(habits) == 2  # the second went on from the first
