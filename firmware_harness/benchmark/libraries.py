"""CMSIS-DSP and emlearn, which only the benchmark needs: fetching them, and building with them."""

import hashlib
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from glucofir.base import process
from glucofir.base.errors import InputError, ToolError
from glucofir.base.files import write_whole
from glucofir.codegen.compiling.cache import cache_folder
from glucofir.firmware_harness.boards import Board
from glucofir.firmware_harness.running.firmware import Sources

TEMPLATES = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class Library:
    name: str  # also that of the flag which gives its archive
    package: str
    archive: str
    sha256: str
    root: str  # the folder of its C, inside the archive
    pip_options: tuple[str, ...] = ()

    @property
    def cached(self) -> Path:
        return cache_folder() / self.archive

    def download(self) -> None:
        words = ("pip", "download", "--no-deps", *self.pip_options, self.package)
        with tempfile.TemporaryDirectory() as folder:
            done = process.run([sys.executable, "-m", *words], folder=folder)
            if done.status != 0 or not Path(folder, self.archive).exists():
                raise ToolError(
                    f"could not download {self.package}. Run `{' '.join(words)}`, "
                    f"and pass --{self.name} {self.archive}"
                )
            write_whole(self.cached, self._checked(Path(folder, self.archive)).read_bytes())

    def unpack(self, archive: Path, folder: Path) -> Path:
        kind = "zip" if self.archive.endswith(".whl") else "gztar"
        shutil.unpack_archive(self._checked(archive), folder, kind)
        return folder / self.root

    def _checked(self, archive: Path) -> Path:
        if hashlib.sha256(archive.read_bytes()).hexdigest() != self.sha256:
            raise InputError(f"{archive}: this is not {self.archive}: its checksum differs")
        return archive


CMSIS = Library(
    "cmsis",
    "cmsisdsp==1.10.3",
    "cmsisdsp-1.10.3.tar.gz",
    "307d32298faa7c58db912851027fce35f886fec7eb1a27c4b309ce1a97f47519",
    "cmsisdsp-1.10.3",
    ("--no-binary", "cmsisdsp"),
)
EMLEARN = Library(
    "emlearn",
    "emlearn==0.23.2",
    "emlearn-0.23.2-py3-none-any.whl",
    "d50982a7b3808823c943d0858e1ce7862ae88d2009d2d548e951434e3c4774cd",
    "emlearn",
)


def cmsis_functions(sources: Sources) -> list[str]:
    return sorted(set(re.findall(r"\b(arm_\w+_(?:f32|q31|q15))\(", sources.source)))


def with_library(
    sources: Sources, library: Library, root: Path, board: Board
) -> tuple[Sources, list[str]]:
    """With any further file, and the flags that they need. emlearn is all in its headers."""
    if library is not CMSIS:
        return sources, [f"-I{root}"]
    files = [file for name in cmsis_functions(sources) for file in root.glob(f"Source/*/{name}.c")]
    text = "".join(f'#include "{file.relative_to(root)}"\n' for file in files)
    # __GNUC_PYTHON__ is the library's own switch for building without CMSIS-Core.
    flags = ["-D__GNUC_PYTHON__", "-DARM_MATH_LOOPUNROLL", "-include", str(TEMPLATES / "core.h")]
    flags += [f"-I{root}", f"-I{root / 'Include'}", f"-I{root / 'PrivateInclude'}"]
    if board.has_helium:
        flags += ["-DARM_MATH_MVEF", "-flax-vector-conversions"]
    return replace(sources, extra={**sources.extra, "cmsis.c": text}), flags
