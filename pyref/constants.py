"""A group of constants is one object to the reference, and a run of macros in the C.

`{{ constants(group) }}` in a template writes each attribute under its name in capitals, and a
tuple as a table. A dataclass of `tuning` serves as a group too. Names must be unique in a build,
and those that the C does not use are dropped. `prefix` sets a group's names apart, and `only`
picks some from a plan, a configuration or a module.
`Annotated[float, "why"]` gives one a comment.
"""

import functools
from collections.abc import Iterator
from typing import Any, get_type_hints


def listed(group: object, only: str = "") -> Iterator[tuple[str, Any, str]]:
    """Each constant's name, value and comment."""
    kind: type = type(group)
    hints = _hints(kind)
    for name in only.split() or vars(group):
        value = getattr(group, name)
        (note,) = getattr(hints.get(name), "__metadata__", (getattr(value, "note", ""),))
        yield name, value, note


@functools.cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)
