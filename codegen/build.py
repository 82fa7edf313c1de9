"""A build: a plan with its C."""

import functools
import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from glucofir import c_templates, codegen, pyref
from glucofir.base.files import read_text
from glucofir.base.version import VERSION
from glucofir.codegen import manifest
from glucofir.codegen.compiling.cache import remembered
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
        from glucofir.codegen.rendering.render import PACKAGES, render_folder

        if package is not None and package not in PACKAGES:
            refuse("package", f"must be one of {', '.join(PACKAGES)}, not {package!r}")
        files = self.c_files() | render_folder(self.plan, "folder")
        if package is not None:
            files |= render_folder(self.plan, f"packages/{package}")
        return files | {manifest.NAME: manifest.manifest_text(self.plan, files)}


@functools.lru_cache(maxsize=8)
def build_for(config: Config) -> Build:
    """Its C is rendered once for each configuration and each state of this program's sources."""
    plan, files = Plan(config), [getattr(config, key).to_json() for key in config.file_keys]
    key = _digest_of_sources(), VERSION, np.__version__, config.as_dict(), files
    return Build(plan, *json.loads(remembered(key, lambda: json.dumps(_render(plan)))))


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


def _render(plan: Plan) -> tuple[str, str, dict[str, str]]:
    from glucofir.codegen.rendering.render import render_c  # Jinja loads only if it has work

    return *render_c(plan), _journal_files(plan)


def _journal_files(plan: Plan) -> dict[str, str]:
    if not plan.config.journal:
        return {}
    from glucofir.codegen.journal.render import journal_files

    return journal_files(plan)


@functools.cache
def _digest_of_sources() -> str:
    roots = (package.__path__[0] for package in (pyref, c_templates, codegen))
    digest = hashlib.sha256()
    for folder, inner, names in (each for root in roots for each in os.walk(root)):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(names):
            digest.update(name.encode() + Path(folder, name).read_bytes())
    return digest.hexdigest()
