"""Numbers, tables and declarations as C text."""

import re
import textwrap
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from glucofir.pyref.api.layout import Layout
from glucofir.pyref.constants import listed
from glucofir.pyref.plan import Plan

WIDTH = 100


class Literals:
    def __init__(self, plan: Plan) -> None:
        self._real = plan.real
        self._suffix = "f" if plan.config.dtype == "float32" else ""
        self._is_signed = plan.config.dtype == "int32"  # elsewhere a whole number is a count

    def constants(self, *groups: object, only: str = "", prefix: str = "") -> str:
        macros, tables = [], []
        for own, value, note in (each for group in groups for each in listed(group, only)):
            name = f"{prefix}_{own}" if prefix else own
            if isinstance(value, tuple):
                table = self.table(f"{name.lower()}[{len(value)}]", value)
                tables.append(f"/* {note} */\n{table}" if note else table)
            elif isinstance(value, float):
                macros.append(self._macro(name.upper(), value, note))
            elif self._is_signed:
                number = f"({value:d})" if value < 0 else f"{value:d}"
                macros.append(_commented(f"#define {name.upper()} {number}", note))
            else:
                macros.append(count(name.upper(), value, note))
        return "\n\n".join(["\n".join(macros), *tables]).lstrip()

    def real(self, value: float) -> str:
        """Decimal where that is exact and short; C lets a compiler misround any other."""
        number = float(self._real(value))
        decimal = repr(number)
        if len(decimal) <= 9 and "e" not in decimal and Decimal(decimal) == Decimal(number):
            return decimal + self._suffix
        digits, exponent = number.hex().split("p")
        return f"{digits.rstrip('0').rstrip('.')}p{exponent}{self._suffix}"

    def _macro(self, name: str, value: float, comment: str) -> str:
        text = f"({self.real(value)})" if value < 0 else self.real(value)
        if "x" in text:
            comment = f"{value:.6g}, {comment}" if comment else f"{value:.6g}"
        return _commented(f"#define {name} {text}", comment)

    def table(self, declarator: str, values: Any) -> str:
        array = np.asarray(values)
        head = f"static const real {declarator} = {{"
        if array.ndim == 1:
            line = f"{head}{', '.join(map(self.real, array))}}};"
            decimals = ", ".join(f"{value:.4g}" for value in array) if "0x" in line else ""
            if len(explained := _commented(line, decimals)) <= WIDTH - 4:  # it may be indented
                return explained
            return line if len(line) <= WIDTH else f"{head}\n{self._rows(array, 4)}\n}};"
        rows = "".join(f"    {{\n{self._rows(row, 8)}\n    }},\n" for row in array)
        return f"{head}\n{rows}}};"

    def _rows(self, values: Any, indent: int) -> str:
        cells = [f"{self.real(value)}," for value in values]
        width = max(map(len, cells))
        count = 4 if indent + 4 * (width + 1) <= WIDTH - 4 else 2
        lines = (
            " " * indent + " ".join(cell.rjust(width) for cell in cells[first : first + count])
            for first in range(0, len(cells), count)
        )
        return "\n".join(lines)


def count(name: str, value: int, comment: str = "") -> str:
    return _commented(f"#define {name} {value}u", comment)


def whole_numbers(values: Iterable[int]) -> str:
    return "{" + ", ".join(f"{value}u" for value in values) + "}"


def integer_table(kind: str, declarator: str, values: Any) -> str:
    """A constant array of the C type `kind`, such as int16_t, with one or two axes."""
    array, suffix = np.asarray(values), "u" if kind.startswith("u") else ""
    width = max(len(f"{value}{suffix},") for value in array.ravel())

    def rows(numbers: Any, indent: int) -> str:
        cells = [f"{int(value)}{suffix},".rjust(width) for value in numbers]
        count = (WIDTH - 4 - indent) // (width + 1) // 4 * 4
        lines = (" ".join(cells[first : first + count]) for first in range(0, len(cells), count))
        return "".join(f"{' ' * indent}{line}\n" for line in lines)

    def braced(row: Any) -> str:
        line = f"    {{{', '.join(f'{int(value)}{suffix}' for value in row)}}},"
        return f"{line}\n" if len(line) <= WIDTH else f"    {{\n{rows(row, 8)}    }},\n"

    head = f"static const {kind} {declarator} = {{"
    if array.ndim > 1:
        return f"{head}\n{''.join(map(braced, array))}}};"
    line = f"{head}{', '.join(f'{int(value)}{suffix}' for value in array)}}};"
    return line if len(line) <= WIDTH else f"{head}\n{rows(array, 4)}}};"


def convolution_line(stage: int) -> str:
    terms = " + ".join(f"(h[{stage - i}]~*~x[{i}])" for i in range(stage + 1))
    value = terms if stage else terms[1:-1]
    lines = textwrap.wrap(f"x[{stage}]~=~snap({value});".replace(" +", "~+"), WIDTH - 16)
    return ("\n" + " " * 16).join(lines).replace("~", " ")


def state_members(layout: Layout) -> list[str]:
    declarations = []
    for field in layout.fields:
        shape = (int(np.prod(field.shape)),) if field.flat else field.shape
        dtype = layout.dtype_of(field)
        kind = "glucofir_real" if dtype.kind == "f" else f"{dtype.name}_t"
        declarations.append(f"{kind} {field.name}{''.join(f'[{size}]' for size in shape)};")
    width = max(map(len, declarations))
    return [
        line
        for text, field in zip(declarations, layout.fields, strict=True)
        for line in _beside(text.ljust(width), field.comment, WIDTH - 4)
    ]


def with_aligned_comments(source: str) -> str:
    """In each run of macros, start the comments in one column."""

    def align(run: re.Match[str]) -> str:
        lines = [line.partition(" /* ") for line in run[0].splitlines()]
        column = max((len(code.rstrip()) for code, _, comment in lines if comment), default=0)
        aligned = (
            line
            for code, _, comment in lines
            for line in _beside(code.rstrip().ljust(column), comment.removesuffix(" */"), WIDTH)
        )
        return "".join(f"{line.rstrip()}\n" for line in aligned)

    return re.sub(r"(?:^#define \w+ .*[^\\\n]\n)+", align, source, flags=re.MULTILINE)


def _beside(code: str, comment: str, width: int) -> list[str]:
    """A comment that is too long goes on under itself."""
    if not comment:
        return [code]
    lines = textwrap.wrap(
        f"{comment}~*/",
        width,
        initial_indent=f"{code} /* ",
        subsequent_indent=f"{' ' * len(code)}  * ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("~*/", " */") for line in lines]


def _commented(code: str, comment: str) -> str:
    return f"{code} /* {comment} */" if comment else code
