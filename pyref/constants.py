"""A group of constants is one object to the reference, and a run of macros in the C.

`{{ constants(group) }}` in a template writes each attribute under its name in capitals, and a
tuple as a table. A dataclass of `tuning` serves as a group too. Names must be unique in a build,
and those that the C does not use are dropped. `Annotated[float, "why"]` gives one a comment.
"""

from collections.abc import Iterator
from typing import Any, get_type_hints


def listed(group: object) -> Iterator[tuple[str, Any, str]]:
    """Each constant's name, value and comment."""
    hints = get_type_hints(type(group), include_extras=True)
    for name, value in vars(group).items():
        (note,) = getattr(hints.get(name), "__metadata__", (getattr(value, "note", ""),))
        yield name, value, note
