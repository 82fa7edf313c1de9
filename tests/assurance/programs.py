"""Compiling the C programs that check a build, with the compiler's complaints left on show."""

import subprocess
from pathlib import Path

import pytest
from support import THOROUGH, WITH_DOSES

from glucofir.codegen.assurance.sources import own_program, sources, width_flags, write_folder
from glucofir.codegen.build import build_for
from glucofir.studies.endurance import config_of

only_thorough = pytest.mark.skipif(not THOROUGH, reason="needs GLUCOFIR_THOROUGH=1")
FOR_DEVICES = ["pump", "cgm", "tiny", "sensor"]
# `cgm` has no C that `pump` lacks, so the dearest checks leave it out by default.
LEADING = FOR_DEVICES if THOROUGH else [name for name in FOR_DEVICES if name != "cgm"]
LAGGED = ["lagged-cg", "lagged-schulz"]
EVERY_BUILD, CHECKED = [*FOR_DEVICES, *LAGGED], [*LEADING, *(LAGGED if THOROUGH else LAGGED[1:])]


def build_named(name, **settings):
    return build_for(config_of(name, **settings))


def with_journal(preset, **settings):
    """The settings that add a journal, if this is a preset that can have one."""
    return {"journal": True, **settings} if preset in WITH_DOSES else {}


def compile_program(folder, build, name, compiler, width="scalar"):
    ours = Path(__file__).with_name(f"{name}.c")
    text = ours.read_text() if ours.exists() else own_program(ours.name)
    write_folder(folder, build, {ours.name: text})
    flags = width_flags(build)
    command = [*compiler, flags.get(width, flags["scalar"]), *sources(build), ours.name, "-o", name]
    subprocess.run([*command, "-lm"], cwd=folder, check=True)
    return folder / name
