"""What a RISC-V instruction does, from objdump's text."""

import functools
import re

from glucofir.firmware_harness.instruction import Instruction, Kind, Listed

# By the start of the mnemonic. The first match wins.
_KINDS = {
    Kind.BRANCH: r"b(eq|ne|lt|ge|gt|le)|j|m?ret",
    Kind.LOAD: r"f?l[bhwd]u?$",
    Kind.STORE: r"f?s[bhwd]$",
    Kind.DIVIDE: r"div|rem",
    Kind.MULTIPLY: r"mul",
    Kind.FLOAT_FUSED: r"fn?m(add|sub)",
    Kind.FLOAT_MULTIPLY: r"fmul",
    Kind.FLOAT_ADD: r"fadd|fsub",
    Kind.FLOAT_DIVIDE: r"fdiv|fsqrt",
    Kind.FLOAT_CONVERT: r"fcvt",
    Kind.FLOAT_OTHER: r"f(?!ence)",
    Kind.INTEGER: r"",
}
_TARGET = re.compile(r"([0-9a-f]+) <")  # after auipc, objdump gives it in a comment
_REGISTER = re.compile(r"\b(?:ra|[sgt]p|[ast]\d\d?)\b(?! $)")  # a target such as a4 ends in a space
_LOWERS_STACK = re.compile(r"sp,sp,-(\d+)")


def decode(line: Listed) -> Instruction:
    name, kind = line.mnemonic, _kind_of(line.mnemonic)
    target = _TARGET.search(line.operands) if kind is Kind.BRANCH else None
    lowered = _LOWERS_STACK.match(line.operands) if name.startswith("add") else None
    # What a store writes to memory is wanted a stage later than the rest, so it is left out.
    registers = _REGISTER.findall(re.split("[<#]", line.operands)[0])
    first_is_read = kind is Kind.BRANCH
    return Instruction(
        *line,
        kind=kind,
        target=int(target[1], 16) if target else None,
        is_call=name in ("jal", "jalr"),
        falls_through=name not in ("j", "jr", "ret", "mret", "ebreak", "unimp"),
        pushed_bytes=int(lowered[1]) if lowered else 0,
        is_float=name.startswith("f") and kind is not Kind.INTEGER,
        reads=frozenset(registers[0 if first_is_read else 1 :] or ["ra"] * (name == "ret")),
        writes=frozenset(() if first_is_read or kind is Kind.STORE else registers[:1]),
    )


@functools.cache
def _kind_of(mnemonic: str) -> Kind:
    return next(kind for kind, start in _KINDS.items() if re.match(start, mnemonic))
