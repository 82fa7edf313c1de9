"""The header serves C++ programs too, which have no hexadecimal floats before C++17."""

import re
import subprocess

import pytest
from support import need

from glucofir import configure, generate


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"preset": "cgm", "dtype": "float64"}], ids=str)
def test_every_macro_can_be_used_in_strict_cpp_11(settings, tmp_path):
    need("g++")
    generate(configure(**settings), tmp_path)
    macros = re.findall(r"^#define (\w+) ", (tmp_path / "glucofir.h").read_text(), re.MULTILINE)
    assert "GLUCOFIR_MIN_BELOW_MMOL" in macros
    program = f'#include "glucofir.h"\ndouble sum() {{ return {" + ".join(macros)}; }}\n'
    command = ["g++", "-std=c++11", "-pedantic-errors", "-fsyntax-only", f"-I{tmp_path}"]
    subprocess.run([*command, "-x", "c++", "-"], input=program, text=True, check=True)
