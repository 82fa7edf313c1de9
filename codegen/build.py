"""A build: a plan with its C."""

import functools
import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from glucofir.base.files import read_text
from glucofir.codegen import manifest
from glucofir.codegen.rendering.render import PACKAGES, render_c, render_folder
from glucofir.pyref.config import Config
from glucofir.pyref.keys import refuse
from glucofir.pyref.plan import Plan

LARGEST_SOURCE_BYTES = 64 << 20


@dataclass(frozen=True)
class Build:
    plan: Plan
    header: str
    source: str
    extra: Mapping[str, str] = field(default_factory=dict, hash=False)  # the journal's files

    @property
    def prefix(self) -> str:
        return self.plan.config.prefix

    def c_files(self) -> dict[str, str]:
        return {f"{self.prefix}.h": self.header, f"{self.prefix}.c": self.source, **self.extra}

    def files(self, package: str | None = None) -> dict[str, str]:
        """The whole folder, by relative path, with the manifest last."""
        if package is not None and package not in PACKAGES:
            refuse("package", f"must be one of {', '.join(PACKAGES)}, not {package!r}")
        files = self.c_files() | render_folder(self.plan, "folder")
        if package is not None:
            files |= render_folder(self.plan, f"packages/{package}")
        return files | {manifest.NAME: manifest.manifest_text(self.plan, files)}


@functools.lru_cache(maxsize=8)
def build_for(config: Config) -> Build:
    plan = Plan(config)
    return Build(plan, *render_c(plan), _journal_files(plan))


def load_build(folder: Path) -> Build:
    """The C that is in `folder` now, edited or not, with the plan of its manifest."""
    config = manifest.manifest_config(folder / manifest.NAME)
    header, source = (
        read_text(folder / f"{config.prefix}{suffix}", LARGEST_SOURCE_BYTES)
        for suffix in (".h", ".c")
    )
    plan = Plan(config)
    extra = {name: read_text(folder / name, LARGEST_SOURCE_BYTES) for name in _journal_files(plan)}
    return Build(plan, header, source, extra)


def _journal_files(plan: Plan) -> dict[str, str]:
    if not plan.config.journal:
        return {}
    return dict(importlib.import_module("glucofir.codegen.journal.render").journal_files(plan))
