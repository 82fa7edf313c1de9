import itertools
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from glucofir import InputError, configure, generate
from glucofir.codegen.build import build_for
from glucofir.pyref.presets import PRESETS


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.slow
def test_the_checked_in_presets_are_not_stale(preset):
    fresh = {name: text.encode() for name, text in build_for(configure(preset)).files().items()}
    stored = contents(ROOT / "generated" / preset)
    stale = [name for name in fresh | stored if fresh.get(name) != stored.get(name)]
    assert not stale, f"run: glucofir generate --preset {preset} --out generated/{preset}"


def test_a_manifest_alone_rebuilds_the_same_folder(tmp_path):
    prior = tmp_path / "mine.json"
    prior.write_text(configure("paper").prior.to_json())
    generate(configure(P=12, Mu=7, Md=5, prior=prior, prefix="Mine"), tmp_path / "a")
    prior.unlink()
    generate(configure(file=tmp_path / "a" / "manifest.json"), tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_an_earlier_build_is_replaced_and_other_files_stay(tmp_path):
    generate(configure(prefix="old"), tmp_path)
    (tmp_path / "main.c").write_text("mine")
    written = generate(configure("cgm", prefix="new"), tmp_path)
    assert set(tmp_path.iterdir()) == {*written, tmp_path / "main.c"}


@pytest.mark.parametrize("built_before", [False, True])
@pytest.mark.parametrize("name", ["CMakeLists.txt", "glucofir.c", "manifest.json"])
@pytest.mark.slow
def test_a_foreign_or_edited_file_is_never_overwritten(tmp_path, name, built_before):
    if built_before:
        generate(configure("cgm"), tmp_path)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="nothing was changed"):
        generate(configure(), tmp_path)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_no_half_build(tmp_path, monkeypatch):
    generate(configure("cgm"), tmp_path)
    before, write = contents(tmp_path), Path.write_bytes

    def failing(path, data):
        if "README" in path.name:
            raise OSError(28, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", failing)
    for folder in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises(InputError, match="No space left"):
            generate(configure(), folder)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("method", "count"), [("write_bytes", 6), ("replace", 2), ("unlink", 1)])
@pytest.mark.slow
def test_a_rerun_removes_all_that_a_killed_run_left(tmp_path, monkeypatch, method, count):
    monkeypatch.setattr("glucofir.codegen.folder.WRITING_SECONDS", 0)
    generate(configure("cgm", prefix="old"), tmp_path)
    killed = configure("cgm", prefix="killed")
    build_for(killed)
    if (child := os.fork()) == 0:
        original, calls = getattr(Path, method), itertools.count(1)

        def fatal(path, *arguments, **options):
            original(path, *arguments, **options)
            if tmp_path in path.parents and next(calls) == count:
                os.kill(os.getpid(), signal.SIGKILL)

        setattr(Path, method, fatal)
        try:
            generate(killed, tmp_path, "zephyr")
        finally:
            os._exit(0)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
    (tmp_path / ".mine.part").write_text("mine")
    written = generate(configure("cgm"), tmp_path)
    assert set(filter(Path.is_file, tmp_path.rglob("*"))) == {*written, tmp_path / ".mine.part"}


@pytest.mark.slow
def test_only_the_chosen_stages_are_emitted():
    stages = ("update_toeplitz", "update_exact", "conjugate_gradient", "schulz", "whiten(")
    for config, expected in [
        (configure("paper"), {"update_toeplitz", "conjugate_gradient"}),
        (configure("full", solver="schulz"), {"update_exact", "schulz"}),
        (configure("cgm"), {"whiten("}),
    ]:
        assert {stage for stage in stages if stage in build_for(config).source} == expected


@pytest.mark.slow
def test_generating_loads_none_of_the_desk_tools(tmp_path):
    program = (
        "import sys, glucofir; glucofir.generate(glucofir.configure(), sys.argv[1]);"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True).split()
    assert "glucofir.codegen.folder" in loaded
    assert not {"scipy", "matplotlib", "tqdm", "glucofir.records"} & set(loaded)
