"""Templates are written for the prefix `glucofir`. This gives them another."""

import re

from glucofir.codegen.rendering.prune import identifiers
from glucofir.pyref.keys import refuse

_PREFIXED = re.compile(r"\bglucofir(?=_|\.[ch]\b)|\bGLUCOFIR(?=_)")
# Code from elsewhere, such as the benchmark's, is written against the kernels' names.
_FIXED_NAMES = {"to_real"}


def with_prefix(prefix: str, text: str) -> str:
    return _PREFIXED.sub(lambda found: prefix if found[0].islower() else prefix.upper(), text)


def make_room(prefix: str, header: str, source: str) -> str:
    """`source`, with each private name moved aside that a public one is about to take."""
    public, names = identifiers(header), identifiers(header + source)
    for name in names:
        renamed = with_prefix(prefix, name)
        if renamed != name and renamed in names:
            if renamed in public or renamed in _FIXED_NAMES:
                refuse("prefix", f"{prefix!r} gives {renamed}, a name that the source uses already")
            source = re.sub(rf"\b{renamed}\b", f"{renamed}_", source)
    return source
