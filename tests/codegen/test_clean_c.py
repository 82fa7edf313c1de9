"""The presets under strict warnings, sanitizers and a C++ compiler."""

import itertools
import subprocess

import numpy as np
import pytest
from support import ROOT, THOROUGH, need

from glucofir import configure
from glucofir.pyref.interface import Dose, Profile
from glucofir.pyref.plan import Plan
from glucofir.pyref.presets import PRESETS

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wdouble-promotion", "-Werror"]
EVERY_CALL = """
#include "glucofir.h"
int main(void)
{
    static glucofir_state state;
    static uint8_t blob[GLUCOFIR_SAVED_BYTES];
    const glucofir_profile profile = %s, later = %s;
    const glucofir_sample sample = %s, after_gap = %s;
    const glucofir_dose dose = %s;
    glucofir_curves curves;
    glucofir_readouts readouts;
    glucofir_outlook outlook;
    return glucofir_selftest(&state) || glucofir_init(&state, &profile) ||
           glucofir_step(&state, &sample) || (glucofir_step(&state, &after_gap) != GLUCOFIR_GAP) ||
           glucofir_set_profile(&state, &later) || glucofir_responses(&state, &curves) ||
           glucofir_summary(&state, &readouts) || glucofir_forecast(&state, &dose, 1u, &outlook) ||
           glucofir_save(&state, blob, sizeof(blob)) ||
           glucofir_adopt(&state, blob, sizeof(blob)) ||
           glucofir_restore(&state, blob, sizeof(blob)) || (glucofir_next_number(&state) != 901u) ||
           glucofir_renumber(&state, 5u) || (glucofir_next_number(&state) != 5u);
}
"""

EVERY_SENSOR_CALL = """
#include "glucofir.h"
int main(void)
{
    static glucofir_state state;
    static uint8_t blob[GLUCOFIR_SAVED_BYTES];
    const glucofir_sample sample = %s, after_gap = %s;
    glucofir_outlook outlook;
    return glucofir_selftest(&state) || glucofir_init(&state) || glucofir_step(&state, &sample) ||
           (glucofir_step(&state, &after_gap) != GLUCOFIR_GAP) ||
           glucofir_forecast(&state, &outlook) || glucofir_save(&state, blob, sizeof(blob)) ||
           glucofir_restore(&state, blob, sizeof(blob));
}
"""

SOME = {"full": "clang", "cgm": "gcc", "pump": "clang", "tiny": "gcc"}
BUILDS = itertools.product(PRESETS, ("gcc", "clang")) if THOROUGH else SOME.items()


def initialiser(struct):
    return "{" + ", ".join(map(str, struct)) + "}"


def every_call(preset):
    """In the units of this preset's interface."""
    plan = Plan(configure(preset))
    samples = np.array([(number, 0, 0, 8, 2, 30) for number in (0, 900)], plan.sample_dtype)
    if not plan.config.doses:
        return EVERY_SENSOR_CALL % tuple(map(initialiser, plan.api.encode_samples(samples)))
    structs = [plan.api.encode_profile(Profile(daily_u, 0.75, 7))[0] for daily_u in (40, 45)]
    structs += [*plan.api.encode_samples(samples), *plan.api.encode_doses([Dose(0, 1, 10)])]
    return EVERY_CALL % tuple(map(initialiser, structs))


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "cc"), list(BUILDS))
def test_every_call_is_clean_under_warnings_and_sanitizers(tmp_path, preset, cc):
    """Optimising the sanitizers' code takes many times as long."""
    need(cc)
    folder, main = ROOT / "generated" / preset, tmp_path / "main.c"
    main.write_text(every_call(preset))
    level = "-O1" if THOROUGH else "-O0"
    flags = ["-std=c99", level, "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    sources = [f"-I{folder}", main, folder / "glucofir.c"]
    subprocess.run([cc, *flags, *WARNINGS, *sources, "-o", tmp_path / "main"], check=True)
    assert (
        subprocess.run([tmp_path / "main"], env={"ASAN_OPTIONS": "detect_leaks=0"}).returncode == 0
    )


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS if THOROUGH else ["cgm", "pump", "tiny"])
def test_a_cpp_program_links_and_the_object_needs_only_the_memory_functions(tmp_path, preset):
    need("gcc", "g++", "nm")
    folder, main, built = ROOT / "generated" / preset, tmp_path / "main.cpp", tmp_path / "c.o"
    main.write_text(every_call(preset))
    # As firmware is built: a loader would write to the constant tables that hold pointers.
    flags = ["-std=c99", "-O2", "-fno-pie", "-fno-stack-protector", "-U_FORTIFY_SOURCE"]
    subprocess.run(["gcc", *flags, *WARNINGS, "-c", folder / "glucofir.c", "-o", built], check=True)
    symbols = [line.split()[-2:] for line in subprocess.check_output(["nm", built]).splitlines()]
    assert {name for kind, name in symbols if kind == b"U"} <= {b"memcpy", b"memmove", b"memset"}
    assert not [name for kind, name in symbols if kind in b"bBdDC"]  # nothing is writable
    program = tmp_path / "main"
    subprocess.run(
        ["g++", *WARNINGS, "-no-pie", f"-I{folder}", main, built, "-o", program], check=True
    )
    assert subprocess.run([program]).returncode == 0


@pytest.mark.parametrize("preset", PRESETS)
def test_no_line_is_wider_than_100_columns_or_outside_ascii(preset):
    for path in (ROOT / "generated" / preset).glob("*.[ch]"):
        assert [line for line in path.read_text("ascii").splitlines() if len(line) > 100] == []
