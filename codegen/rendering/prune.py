"""Dropping the functions, tables and macros that a configuration does not use.

This keeps the templates free of a condition around every kernel and constant.
"""

import re
from collections import Counter

_COMMENT = r"/\*(?:[^*]|\*(?!/))*\*/"
_DEFINITION = re.compile(
    rf"""^(?:
        (?:{_COMMENT}\n)?(?:
            (?:RARE\ |HOT\ )?(?:static|INLINE|SHARED|SHORT|SMALL)
                \ [\w ]+?\ (?P<function>\w+)\([^{{;]*?\)
                (?:\ \{{.*\}}\n|\n\{{\n(?:.*\n)*?\}}\n)
          | static\ const\ \w+\ (?P<table>\w+)\[.*=\ \{{
                (?:.*\}};(?:\ {_COMMENT})?\n|\n(?:.*\n)*?\}};\n)
        )
      | \#define\ (?P<macro>\w+)\ .*\n
    )""",
    re.MULTILINE | re.VERBOSE,
)


def identifiers(source: str, followed_by: str = "") -> Counter[str]:
    code = re.sub(rf'{_COMMENT}|"[^"\n]*"', " ", source)
    return Counter(re.findall(rf"\b[A-Za-z_]\w*(?={re.escape(followed_by)})", code))


def prune(source: str) -> str:
    while (shorter := _without_unused(source)) != source:
        source = shorter
    return source.rstrip() + "\n"


def _without_unused(source: str) -> str:
    mentions, calls = identifiers(source), identifiers(source, followed_by="(")
    definitions = Counter(map(_name, _DEFINITION.finditer(source)))

    def if_used(found: re.Match[str]) -> str:
        uses = calls if found["function"] else mentions  # a variable may share a function's name
        return found[0] if uses[_name(found)] > definitions[_name(found)] else ""

    return _DEFINITION.sub(if_used, source)


def _name(found: re.Match[str]) -> str:
    return found["function"] or found["table"] or found["macro"]
