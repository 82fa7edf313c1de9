"""Two generated folders in one project. test_docs.py has the CMake recipes for a project in C."""

import re
import shutil
from pathlib import Path

import pytest
from support import need

import glucofir

pytestmark = pytest.mark.slow

PROGRAM = Path(__file__).with_name("two_builds.c")
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
PROJECT = """
cmake_minimum_required(VERSION 3.13)
project(app CXX)
{find}
add_executable(app main.cpp)
target_link_libraries(app PRIVATE fast::fast slow::slow)
"""


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    need("cc", "c++")
    folder = tmp_path_factory.mktemp("with space")
    glucofir.generate(glucofir.configure("cgm", prefix="fast"), folder / "fast")
    glucofir.generate(glucofir.configure("pump", prefix="slow", step_minutes=15), folder / "slow")
    return folder


def cpp_project(folder, find):
    folder.mkdir()
    shutil.copy(PROGRAM, folder / "main.cpp")
    (folder / "CMakeLists.txt").write_text(PROJECT.format(find=find))
    return folder


def test_add_subdirectory_keeps_the_bits_under_a_projects_fast_math(builds, cmake, run, tmp_path):
    find = "\n".join(f'add_subdirectory("{builds / name}" {name})' for name in ("fast", "slow"))
    source = cpp_project(tmp_path / "app", find)
    build = cmake(source, tmp_path / "build", "-DCMAKE_C_FLAGS=-O1 -ffast-math")
    assert run(build / "app") == "independent\n"
    linked = set(re.findall(r" T fast_(\w+)", run("nm", build / "app")))
    assert "step" in linked
    assert not linked & {"adopt", "responses", "set_profile"}  # which the program never calls


def test_an_installed_copy_is_found_after_it_is_moved(builds, cmake, run, tmp_path):
    for name in ("fast", "slow"):
        build = cmake(builds / name, tmp_path / name)
        run("cmake", "--install", build, "--prefix", tmp_path / "installed")
        shutil.rmtree(build)
    moved = (tmp_path / "installed").rename(tmp_path / "moved")
    find = f"find_package(fast {glucofir.__version__} REQUIRED)\nfind_package(slow REQUIRED)"
    find += "\nfind_package(slow 99 QUIET)\nif(slow_FOUND)\nmessage(FATAL_ERROR)\nendif()"
    source = cpp_project(tmp_path / "app", find)
    build = cmake(source, tmp_path / "build", f"-DCMAKE_PREFIX_PATH={moved}")
    assert run(build / "app") == "independent\n"


def test_one_file_a_build_is_enough_for_c_and_cpp(builds, run, tmp_path):
    for name in ("fast", "slow"):
        for suffix in (".c", ".h"):
            shutil.copy(builds / name / f"{name}{suffix}", tmp_path)
    run("cc", "-std=c99", *STRICT, "-c", "fast.c", "slow.c", cwd=tmp_path)
    for compiler in (["cc", "-std=c99"], ["c++", "-std=c++11", "-xc++"]):
        run(*compiler, *STRICT, "-I.", "-c", PROGRAM, "-o", "main.o", cwd=tmp_path)
        run(compiler[0], "main.o", "fast.o", "slow.o", "-o", "app", cwd=tmp_path)
        assert run(tmp_path / "app") == "independent\n"
