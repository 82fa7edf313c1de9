"""A build: a plan with its C."""

import functools
import hashlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from glucofir import c_templates, codegen, pyref
from glucofir.base.files import read_text
from glucofir.base.version import VERSION
from glucofir.codegen import manifest
from glucofir.codegen.compiling.cache import remembered
from glucofir.pyref.config import Config
from glucofir.pyref.keys import refuse
from glucofir.pyref.plan import Plan

PACKAGES = ("arduino", "platformio", "zephyr")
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
        folders = ["folder", *([f"packages/{package}"] if package else [])]
        files: dict[str, str] = self.c_files() | _once(self.plan, _render_folders, *folders)
        return files | {manifest.NAME: manifest.manifest_text(self.plan, files)}


@functools.lru_cache(maxsize=8)
def build_for(config: Config) -> Build:
    plan = Plan(config)
    return Build(plan, *_once(plan, _render_c))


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


def _once(plan: Plan, render: Callable[..., Any], *arguments: str) -> Any:
    """It is rendered once for each configuration and each state of this program's sources."""
    config = plan.config
    files = [getattr(config, key).to_json() for key in config.file_keys]
    program = _digest_of_sources(), VERSION, np.__version__
    key = render.__name__, arguments, program, config.as_dict(), files, plan.tuning
    return json.loads(remembered(key, lambda: json.dumps(render(plan, *arguments))))


def _render_c(plan: Plan) -> tuple[str, str, dict[str, str]]:
    from glucofir.codegen.rendering.render import render_c  # Jinja loads only if it has work

    return *render_c(plan), _journal_files(plan)


def _render_folders(plan: Plan, *folders: str) -> dict[str, str]:
    from glucofir.codegen.rendering.render import render_folder

    return {name: text for each in folders for name, text in render_folder(plan, each).items()}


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
