"""Compiling the C programs that check a build, with the compiler's complaints left on show."""

import os
import subprocess
from pathlib import Path

import pytest
from support import WITH_DOSES

from glucofir.codegen.assurance.sources import own_program, sources, width_flags, write_folder
from glucofir.pyref.presets import PRESETS

THOROUGH = bool(os.environ.get("GLUCOFIR_THOROUGH"))
only_thorough = pytest.mark.skipif(not THOROUGH, reason="needs GLUCOFIR_THOROUGH=1")
FOR_DEVICES = [name for name in PRESETS if name not in ("paper", "full")]
# The newest share most of their C with the others, so the dearest checks take only them by default.
LEADING = FOR_DEVICES if THOROUGH else [name for name in FOR_DEVICES if name != "cgm"]


def with_journal(preset, **settings):
    """The settings that add a journal, if the preset can have one."""
    return {"journal": True, **settings} if preset in WITH_DOSES else {}


def compile_program(folder, build, name, compiler, width="scalar"):
    ours = Path(__file__).with_name(f"{name}.c")
    text = ours.read_text() if ours.exists() else own_program(ours.name)
    write_folder(folder, build, {ours.name: text})
    flags = width_flags(build)
    command = [*compiler, flags.get(width, flags["scalar"]), *sources(build), ours.name, "-o", name]
    subprocess.run([*command, "-lm"], cwd=folder, check=True)
    return folder / name
