"""A state, byte for byte as the C lays it out: little-endian, with no padding."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from glucofir.pyref.kernels import Array, Real

STALE = 1 << 16  # where the age of a reading stops counting


@dataclass(frozen=True)
class Field:
    name: str
    comment: str
    shape: tuple[int, ...] = ()
    counter: bool = False  # a uint32; counters come before all other fields
    dtype: str | None = None  # such as "<i2"; None is the build's real
    flat: bool = False  # the C walks it as one run of numbers
    side: int = 0  # of a symmetric matrix, which is stored as tiles


GUARD = Field("guard", "checksum of all the above; it is not saved", (2,), dtype="<u4")
SPARE = Field("spare", "aligns what follows", counter=True)


class Layout:
    """Saved states are these bytes, so a change to a released one needs a new format version."""

    def __init__(self, real: type[Real], fields: Sequence[Field], guard: bool = False) -> None:
        self.real, self.guard, self._given = real, guard, fields
        counters = [field for field in fields if field.counter]
        others = [field for field in fields if not field.counter]
        if len(counters) % 2 and any(self.dtype_of(field).itemsize == 8 for field in others):
            counters.append(SPARE)
        self.fields = [*counters, *others, *([GUARD] if guard else [])]
        members = [(field.name, self.dtype_of(field), field.shape) for field in self.fields]
        self.dtype = np.dtype(members)
        if np.dtype(members, align=True).itemsize != self.dtype.itemsize:
            raise ValueError("a C compiler would pad this state")
        self.in_floats = any(self.dtype_of(field).kind == "f" for field in others)
        self.counter_bytes = 4 * len(counters)
        self.kept_bytes = self.offset_of(GUARD.name) if guard else self.dtype.itemsize
        self.reals = (self.kept_bytes - self.counter_bytes) // real().itemsize

    def dtype_of(self, field: Field) -> np.dtype[Any]:
        return np.dtype("<u4" if field.counter else field.dtype or self.real)

    def offset_of(self, name: str) -> int:
        before = self.fields[: [field.name for field in self.fields].index(name)]
        return sum(self.dtype[field.name].itemsize for field in before)

    def dense(self) -> "Layout":
        """With symmetric matrices stored whole, as a library of dense ones needs them."""
        fields = [replace(f, shape=(f.side * f.side,)) if f.side else f for f in self._given]
        return Layout(self.real, fields, self.guard)


class State:
    """The C struct's bytes, a field to an attribute. Assigning to a field copies into it.

    Each method's subclass gives the types of its fields.
    """

    raw: Array  # all the bytes
    kept: Array  # those that are saved

    fingerprint: int
    started: int
    next_number: int
    minute_of_day: int
    pause: int
    reading_age: int
    flat: int
    missing: int
    away: int
    lineage: int
    spare: int
    guard: Array

    _layout: Layout

    def __init__(self, layout: Layout) -> None:
        memory = np.zeros((), layout.dtype)
        raw = memory.reshape(1).view(np.uint8)
        views = {field.name: memory[field.name] for field in layout.fields}
        arrays = {name: view for name, view in views.items() if view.ndim}
        kept = raw[: layout.kept_bytes]
        vars(self).update(arrays, _layout=layout, _views=views, raw=raw, kept=kept)

    @property
    def in_floats(self) -> bool:
        return self._layout.in_floats

    @property
    def reals(self) -> Array:
        """All that follows the counters, in a state of floating-point numbers."""
        return self.kept[self._layout.counter_bytes :].view(self._layout.real)

    if not TYPE_CHECKING:  # so that a misspelt field is a type error

        def __getattr__(self, name):
            try:
                value = vars(self)["_views"][name][()]
            except KeyError:
                raise AttributeError(f"this state has no field {name!r}") from None
            return int(value) if isinstance(value, np.integer) else value

        def __setattr__(self, name, value):
            self._views[name][...] = value
