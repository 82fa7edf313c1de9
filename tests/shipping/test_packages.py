"""Each package with its own tools, offline. docs/firmware.md says what stands in for what."""

import json
import re
import shlex
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

import kconfiglib
import pytest
import yaml
from assurance.programs import LEADING, THOROUGH, with_journal
from support import ROOT, need

import glucofir
from glucofir.codegen.build import load_build
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.running.elf import symbols_in
from glucofir.firmware_harness.running.emulator import run_image
from glucofir.firmware_harness.running.firmware import built

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
BOARD = BOARDS["m4f"]
CPU = " ".join(BOARD.flags)
DEBIAN_ARDUINO = [Path("/usr/share/arduino-builder"), Path("/usr/share/arduino/hardware")]
UNUSED = {"save", "restore", "adopt", "summary", "journal_add"}  # by the programs here
SELFTEST = """
#include <stdio.h>
#include <Sensor_journal.h>
int main(void)
{
    static Sensor_state scratch;
    puts(Sensor_selftest(&scratch) == SENSOR_OK ? "self-test passed" : "self-test FAILED");
    return (int)Sensor_journal_time(NULL);
}
"""
# What Zephyr's documentation says that these commands do.
ZEPHYR_STAND_IN = """
cmake_minimum_required(VERSION 3.20)
project(app C)
add_library(zephyr_interface INTERFACE)
target_compile_options(zephyr_interface INTERFACE ${LEVEL})
add_executable(app main.c)
target_link_libraries(app PRIVATE zephyr_interface)
function(zephyr_include_directories)
  target_include_directories(zephyr_interface INTERFACE ${ARGV})
endfunction()
macro(zephyr_library_named name)
  set(ZEPHYR_CURRENT_LIBRARY ${name})
  add_library(${name} STATIC)
  target_link_libraries(${name} PUBLIC zephyr_interface)
  target_link_libraries(app PRIVATE ${name})
endmacro()
function(zephyr_library_sources)
  target_sources(${ZEPHYR_CURRENT_LIBRARY} PRIVATE ${ARGV})
endfunction()
function(zephyr_library_compile_options)
  target_compile_options(${ZEPHYR_CURRENT_LIBRARY} PRIVATE ${ARGV})
endfunction()
add_subdirectory(${MODULE_CMAKE_DIR} module)
"""


def package(kind, folder, preset="cgm", prefix="Sensor"):
    config = glucofir.configure(preset, prefix=prefix, **with_journal(preset))
    glucofir.generate(config, folder, package=kind)
    return folder


def linked_calls(elf):
    return {name.removeprefix("Sensor_") for name in symbols_in(elf) if name.startswith("Sensor_")}


@pytest.fixture
def arduino(run, tmp_path):
    """Builds the package's own sketch."""
    need("arduino-builder")
    (tmp_path / "build").mkdir()

    def build(board, *options, preset="cgm", status=0):
        library = package("arduino", tmp_path / "libraries" / "Sensor", preset)
        return run(
            *("arduino-builder", "-fqbn", board, "-build-path", tmp_path / "build"),
            *(f"-hardware={folder}" for folder in DEBIAN_ARDUINO),
            *("-tools", "/usr/bin", "-libraries", library.parent, *options),
            library / "examples" / "SelfTest" / "SelfTest.ino",
            status=status,
        )

    return build


@pytest.mark.parametrize("level", ["-Ofast", "-Os"] if THOROUGH else ["-Ofast"])
@pytest.mark.parametrize("preset", LEADING if THOROUGH else ["pump"])
def test_arduinos_builder_makes_a_sketch_that_passes_on_a_board(
    arduino, link_flags, tmp_path, preset, level
):
    """Adafruit's nRF52 core builds everything with -Ofast, and a library cannot add a flag."""
    shutil.copytree(HERE / "arduino", tmp_path / "hardware" / "emulated" / "stm32")
    options = [f"-prefs=cpu={CPU}", f"-prefs=level={level}", f"-prefs=link_flags={link_flags}"]
    options += ["-hardware", tmp_path / "hardware"]
    printed = arduino("emulated:stm32:m4f", *options, preset=preset)
    assert "warning" not in printed.lower()
    firmware = tmp_path / "build" / "firmware.elf"
    assert run_image(BOARD, firmware, tmp_path, 30).output == "self-test passed\n"
    assert linked_calls(firmware) & UNUSED == set()
    assert linked_calls(firmware) or preset in ("tiny", "sensor")  # their calls may be inlined


def test_arduinos_url_is_the_paper_that_the_readme_cites(tmp_path):
    properties = (package("arduino", tmp_path) / "library.properties").read_text()
    doi = re.search(r"(?m)^url=https://doi\.org/(\S+)$", properties)[1]
    assert doi in (ROOT / "README.md").read_text("utf-8")
    assert not re.search(r"(?m)=\s*$", properties)


def test_an_avr_arduino_is_refused(arduino):
    need("avr-gcc")
    printed = arduino("arduino:avr:mega:cpu=atmega2560", status=1)
    assert "may be incompatible" in printed
    assert "#error" in printed
    assert "32-bit" in printed


def test_platformio_makes_a_program_that_passes_on_a_board(link_flags, run, tmp_path):
    # PlatformIO would download SCons and a platform. It gets PyPI's SCons, and the platform here.
    scons = tmp_path / "core" / "packages" / "tool-scons"
    scons.mkdir(parents=True)
    major, minor, patch = map(int, version("scons").split("."))
    about = {"name": scons.name, "version": f"{major}.{major}{minor:02}{patch:02}.0"}
    origin = {"owner": "platformio", "id": 1, "name": scons.name}
    (scons / "package.json").write_text(json.dumps(about))
    (scons / ".piopm").write_text(json.dumps({"type": "tool", **about, "spec": origin}))
    (scons / "scons.py").write_text("import SCons.Script\nSCons.Script.main()\n")
    offline = {
        "PLATFORMIO_CORE_DIR": str(tmp_path / "core"),
        "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
        "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
    }
    would_not_download = (
        "from platformio.package.manager.core import get_core_package_dir as find\n"
        "assert find('tool-scons', auto_install=False), 'this PlatformIO wants another SCons'"
    )
    run(sys.executable, "-c", would_not_download, **offline)

    project = tmp_path / "project"
    package("platformio", project / "lib" / "estimator")
    (project / "src").mkdir()
    (project / "src" / "main.c").write_text(SELFTEST)
    (project / "platformio.ini").write_text(
        f"[env:m4f]\nplatform = file://{HERE / 'platformio'}\nbuild_flags = -O2 -ffast-math\n"
        f"custom_cpu = {CPU}\ncustom_link_flags = {link_flags}\n"
    )
    printed = run(sys.executable, "-m", "platformio", "run", cwd=project, **offline)
    assert f"Sensor @ {glucofir.__version__}" in printed
    firmware = project / ".pio" / "build" / "m4f" / "firmware.elf"
    assert run_image(BOARD, firmware, tmp_path, 30).output == "self-test passed\n"
    assert linked_calls(firmware) & UNUSED == set() != linked_calls(firmware)


def test_the_zephyr_module_builds_when_its_option_is_set(cmake, run, tmp_path):
    module = package("zephyr", tmp_path / "module")
    described = yaml.safe_load((module / "zephyr" / "module.yml").read_text())
    assert described["name"] == "Sensor"
    kconfig = kconfiglib.Kconfig(str(module / described["build"]["kconfig"]))
    (option,) = kconfig.unique_defined_syms
    assert (option.name, option.str_value, kconfig.warnings) == ("GLUCOFIR_SENSOR", "n", [])
    option.set_value("y")

    (tmp_path / "CMakeLists.txt").write_text(ZEPHYR_STAND_IN)
    (tmp_path / "main.c").write_text(SELFTEST)
    options = [f"-DMODULE_CMAKE_DIR={module / described['build']['cmake']}"]
    with pytest.raises(AssertionError, match=r"Sensor_journal\.h"):
        cmake(tmp_path, tmp_path / "build", *options)
    options += [f"-D{option.config_string.strip()}", "-DCMAKE_C_FLAGS=-ffast-math"]
    options += ["-DCMAKE_EXE_LINKER_FLAGS=-Wl,--gc-sections"]  # as Zephyr links
    app = cmake(tmp_path, tmp_path / "build", *options) / "app"
    assert run(app) == "self-test passed\n"
    assert linked_calls(app) & UNUSED == set() != linked_calls(app)


@pytest.mark.parametrize("level", ["-Og", "-O0", "-Os"] if THOROUGH else ["-Og"])
@pytest.mark.parametrize("preset", LEADING if THOROUGH else ["pump"])
def test_zephyrs_debug_build_keeps_the_stack_that_kconfig_promises(
    arm_tools, run, tmp_path, preset, level
):
    need("cmake", "make", "cc")
    module = package("zephyr", tmp_path / "module", preset)
    promised = re.search(r"([\d,]+) bytes of the caller", (module / "zephyr/Kconfig").read_text())[
        1
    ]
    (tmp_path / "CMakeLists.txt").write_text(ZEPHYR_STAND_IN)
    (tmp_path / "main.c").write_text(SELFTEST)
    options = [f"-DMODULE_CMAKE_DIR={module / 'zephyr'}", "-DCONFIG_GLUCOFIR_SENSOR=y"]
    options += [f"-DLEVEL={level}", f"-DCONFIG_SIZE_OPTIMIZATIONS={'y' * (level == '-Os')}"]
    configure = ("cmake", tmp_path, "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *options)
    warning = run(*configure, "-DCONFIG_MAIN_STACK_SIZE=512", cwd=tmp_path)  # too little for any
    advice = re.search(r"CONFIG_MAIN_STACK_SIZE=(\d+)", warning)
    assert int(advice[1]) > int(promised.replace(",", ""))
    assert "Warning" not in run(*configure, f"-D{advice[0]}", cwd=tmp_path)
    (flags,) = {
        tuple(word for word in shlex.split(each["command"]) if word.startswith(("-O", "-f")))
        for each in json.loads((tmp_path / "compile_commands.json").read_text())
        if "Sensor" in Path(each["file"]).name
    }
    assert level in flags
    with built(load_build(module), BOARD, cflags=flags) as firmware:
        assert firmware.stack.deepest <= int(promised.replace(",", ""))


def test_the_default_prefix_has_the_documented_zephyr_option(tmp_path):
    module = package("zephyr", tmp_path, prefix="glucofir")
    (option,) = kconfiglib.Kconfig(str(module / "zephyr" / "Kconfig")).unique_defined_syms
    assert option.name == "GLUCOFIR"
    assert "if(CONFIG_GLUCOFIR)" in (module / "zephyr" / "CMakeLists.txt").read_text()
