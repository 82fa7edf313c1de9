"""Rendering templates whose blocks can be replaced from anywhere above them.

A source is put together from parts. Jinja lets a template replace only the blocks of the one that
it extends; here a method, or the benchmark, may replace a block in any part.
"""

import functools
import importlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import ModuleType
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from jinja2.runtime import Context

from glucofir.codegen.compiling.cache import recall, remember
from glucofir.codegen.rendering.literals import WIDTH

OPTIONS: dict[str, Any] = {
    "trim_blocks": True,
    "lstrip_blocks": True,
    "keep_trailing_newline": True,
}

Block = Callable[[Context], Iterator[str]]
Blocks = Mapping[str, Sequence[Block]]  # by name, the one that wins first


class Modules:
    """Gives templates the reference's modules by their paths, as in `ref.common.health`."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        try:
            found = getattr(self._module, name)
        except AttributeError:
            if name.startswith(("_", "jinja_")):
                raise
            found = importlib.import_module(f"{self._module.__name__}.{name}")
        return Modules(found) if isinstance(found, ModuleType) else found


class _ReplacingContext(Context):
    """A template that is included gets the values of its includer, and so the blocks too."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name, above in self.parent.get("replacing", {}).items():
            self.blocks[name] = [*above, *self.blocks.get(name, [])]


class Bytecode(jinja2.BytecodeCache):
    """Jinja itself notices a template or a Python that has changed, but not other options."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._maker = jinja2.__version__, options

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(recall((bucket.key, self._maker)) or b"")

    def dump_bytecode(self, bucket: Bucket) -> None:
        remember((bucket.key, self._maker), bucket.bytecode_to_string())


@functools.cache
def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("glucofir.c_templates", ""),
        undefined=jinja2.StrictUndefined,
        bytecode_cache=Bytecode(OPTIONS),
        **OPTIONS,
    )
    made.context_class = _ReplacingContext
    return made


def blocks_in(texts: Sequence[str]) -> Blocks:
    """A later text wins."""
    blocks: dict[str, list[Block]] = {}
    for text in texts:
        for name, block in environment().from_string(text).blocks.items():
            blocks.setdefault(name, []).insert(0, block)
    return blocks


def render(name: str, values: Mapping[str, Any], replacing: Blocks | None = None) -> str:
    @jinja2.pass_context
    def part(context: Context, path: str) -> str:
        title = f"{path.rpartition('/')[2].replace('_', ' ').capitalize()} "
        text = render(f"{path}.c.j2", values, context.blocks)
        return f"/* {title.ljust(WIDTH - 6, '-')} */\n\n{text}\n"

    return environment().get_template(name).render(values, part=part, replacing=replacing or {})
