"""The code in the manual, run as it is printed."""

import re
import zlib

import numpy as np
import pytest
from support import ROOT, need, random_samples, run_command

import glucofir
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.interface import Profile

PROJECT = "cmake_minimum_required(VERSION 3.19)\nproject(app C)\nadd_executable(app main.c)\n"
AROUND_THE_JOURNAL = """
#include "glucofir_journal.h"
int main(void)
{
    static glucofir_state state;
    static glucofir_journal journal;
    const glucofir_profile profile = {40.0f, 0.9f, 7.0f};
    const uint32_t now = 3000u;
    glucofir_init(&state, &profile);
%s
    return glucofir_next_number(&state) != 11u;
}
"""
pytestmark = pytest.mark.slow


def blocks(page, language):
    text = (ROOT / page).read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def manual(language, holding="", page="docs/firmware.md"):
    return next(block for block in blocks(page, language) if holding in block)


def ci_commands(holding):
    return manual("sh", holding, "docs/ci.md")


@pytest.fixture(scope="module")
def project(run, tmp_path_factory):
    """A reader's folder, after the first section."""
    need("cc")
    folder = tmp_path_factory.mktemp("reader")
    (folder / "main.c").write_text(manual("c"))
    assert run("sh", "-ec", manual("sh"), cwd=folder).endswith(manual("text"))
    return folder


@pytest.mark.parametrize("way", ["add_subdirectory(estimator)", "find_package"])
def test_each_cmake_recipe_builds_the_program(project, cmake, run, tmp_path, way):
    if way == "find_package":
        run("sh", "-ec", manual("sh", "--install"), cwd=project)
    (project / "CMakeLists.txt").write_text(PROJECT + manual("cmake", way))
    build = cmake(project, tmp_path, f"-DCMAKE_PREFIX_PATH={project / 'installed'}")
    assert run(build / "app") == manual("text")


def test_the_python_recipe_writes_a_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(manual("python"), {})
    assert "patch.c" in (tmp_path / "modules/patch/zephyr/CMakeLists.txt").read_text()


def test_the_budget_is_met(arm_tools, run, tmp_path):
    assert "On m4f: ram" in run("sh", "-ec", ci_commands("--calls"), cwd=tmp_path)


def test_the_ci_job_passes_and_then_catches_a_slower_build(arm_tools, run, tmp_path):
    glucofir.generate(glucofir.configure("cgm"), tmp_path / "estimator")
    job = "\n".join([ci_commands("> baseline.json"), ci_commands("--junit")])
    run("sh", "-ec", job.replace("--dir", "--samples 60 --dir"), cwd=tmp_path)
    for name in ("verify.xml", "measure.xml"):
        assert 'failures="0" errors="0"' in (tmp_path / name).read_text()
    slower = job[job.rindex("glucofir measure") :].replace("-Os", "-O0 --samples 60")
    assert "step against the baseline FAILED" in run("sh", "-ec", slower, cwd=tmp_path, status=1)


def test_the_journals_excerpt_takes_a_step(run, tmp_path):
    need("cc")
    glucofir.generate(glucofir.configure("cgm", journal=True), tmp_path)
    (tmp_path / "main.c").write_text(AROUND_THE_JOURNAL % blocks("docs/journal.md", "c")[0])
    run("cc", "-Wall", "-Werror", *tmp_path.glob("*.c"), "-o", "app", cwd=tmp_path)
    run(tmp_path / "app")


def test_the_journals_log_replays_to_a_blob_as_the_page_lays_it_out(tmp_path, capsys):
    log, state = tmp_path / "log.csv", tmp_path / "state.bin"
    log.write_text(blocks("docs/journal.md", "csv")[0])
    words = ("replay", log, "--preset", "cgm", "--journal", "--state", state)
    assert run_command(capsys, *words)[0] == 0
    blob = state.read_bytes()
    at = int.from_bytes(blob[8:12], "little")
    part = np.frombuffer(blob, "<u4", offset=at).tolist()
    assert (blob[at : at + 4], part[1:3]) == (b"GFJL", [2, len(blob) - at])
    assert part[3] == zlib.crc32(blob[: at - 4])
    assert part[4:9] == [1767225600 // 300, 0, 2**18 + 300, 2, 0]
    assert part[9:16] == [1, 2**18, 900 | 5 << 24, 2, 2**18 + 10, 126000 | 1 << 24, 0]
    assert part[-1] == zlib.crc32(blob[at:-4])


def test_the_formats_page_reads_a_blob_that_the_c_saved(project, run, monkeypatch):
    build = build_for(glucofir.configure("pump"))
    estimator = Compiled(build, Profile(40.0, 0.8, 7.0))
    estimator.run(random_samples(build.plan, 300))
    (project / "state.bin").write_bytes(estimator.save() + b"\xff" * 100)
    monkeypatch.chdir(project)
    read = {}
    exec(blocks("docs/saved-state.md", "python")[0], read)

    assert read["state"] == estimator.state.kept.tobytes()
    assert f'"{read["fingerprint"]:08x}"' in (project / "estimator/manifest.json").read_text()
    insulin, carbs = estimator.responses()[1]
    lags = np.array([40, 100, 180, 280, 420, 720]) // 5
    np.testing.assert_allclose(read["insulin_marks"], insulin[lags], rtol=1e-4, atol=1e-6)
    # The curve of carbs that is read out ends one lag before the last mark.
    np.testing.assert_allclose(read["carb_marks"][:5], carbs[lags[:5]], rtol=1e-4, atol=1e-6)
    printed = run("sh", "-ec", blocks("docs/saved-state.md", "sh")[0], cwd=project)
    assert printed.count("The next sample is number 300.") == 2
