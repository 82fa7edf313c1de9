"""From a plan to the text of a build's files."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

from glucofir import pyref
from glucofir.base.version import VERSION
from glucofir.codegen.rendering import literals
from glucofir.codegen.rendering.prefix import make_room, with_prefix
from glucofir.codegen.rendering.prune import prune
from glucofir.codegen.rendering.templates import Modules, blocks_in, environment, render
from glucofir.pyref.plan import Plan
from glucofir.pyref.presets import OPTIONS

_FLOAT_SUFFIX = re.compile(r"(?<=\d)(\.\d+)f\b")  # templates are written for float32


def render_c(plan: Plan, overrides: Sequence[str] = (), dense: bool = False) -> tuple[str, str]:
    """The header and the source.

    Each of `overrides` is the text of a template, whose blocks replace the source's. With `dense`,
    the state holds its symmetric matrices whole, for overrides that need them so.
    """
    values = _values(plan, dense)
    header = render(f"{plan.templates}/header.h.j2", values)
    source = prune(render(f"{plan.templates}/source.c.j2", values, blocks_in(overrides)))
    return _finish(plan, header), _finish(plan, make_room(plan.config.prefix, header, source))


def render_template(plan: Plan, name: str, pruned: bool = False, **more: Any) -> str:
    """One more C file of the build."""
    text = render(name, _values(plan) | more)
    return _finish(plan, prune(text) if pruned else text)


def render_folder(plan: Plan, folder: str) -> dict[str, str]:
    """Every template under `folder`, by the path of its output. PREFIX in a path is replaced."""
    names = [name for name in environment().list_templates() if name.startswith(f"{folder}/")]
    values, files = _values(plan), {}
    for name in names:
        path = name[len(folder) + 1 :].removesuffix(".j2").replace("PREFIX", plan.config.prefix)
        files[path] = render(name, values)
    return files


def _values(plan: Plan, dense: bool = False) -> dict[str, Any]:
    numbers, layout = literals.Literals(plan), plan.layout.dense() if dense else plan.layout
    return {
        "plan": plan,
        "config": plan.config,
        "tuning": plan.tuning,
        "api": plan.api,
        "layout": layout,
        "dense": dense,
        "stack": plan.stack,
        "prefix": plan.config.prefix,
        "version": VERSION,
        "tool": f"glucofir {VERSION}",
        "ref": Modules(pyref),
        "settings_lines": _settings_lines(plan),
        "state_members": literals.state_members(layout),
        "real": numbers.real,
        "constants": numbers.constants,
        "table": numbers.table,
        "count": literals.count,
        "whole_numbers": literals.whole_numbers,
        "integer_table": literals.integer_table,
        "convolution_line": literals.convolution_line,
        **plan.template_values(),
    }


def _settings_lines(plan: Plan) -> list[str]:
    """The settings that have an effect. A file's name is a user's text, so it is left out."""
    config = plan.config
    left_out = {*plan.idle_keys(), *config.file_keys}
    left_out |= {key for key in OPTIONS if key == "prefix" or key.startswith("journal")}
    words = [
        f"{key}={str(value).lower()}"
        for key, value in config.as_dict().items()
        if key not in left_out and config.has(key)
    ]
    return textwrap.wrap(", ".join(words), literals.WIDTH - 7)


def _finish(plan: Plan, text: str) -> str:
    text = with_prefix(plan.config.prefix, text)
    text = _FLOAT_SUFFIX.sub(r"\1", text) if plan.config.dtype == "float64" else text
    return literals.with_aligned_comments(re.sub(r"\n{3,}", "\n\n", text))
