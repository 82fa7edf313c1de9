"""The sizes and symbols of an ELF file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Sizes:
    flash_bytes: int
    static_ram_bytes: int


class Symbol(NamedTuple):
    address: int
    size: int
    is_public_function: bool


@contextmanager
def _opened(file: Path) -> Iterator[Any]:
    from elftools.elf.elffile import ELFFile

    with file.open("rb") as stream:
        yield ELFFile(stream)


def sizes_in(file: Path) -> Sizes:
    """Data with a starting value takes both flash and RAM."""
    from elftools.elf.constants import SH_FLAGS

    with _opened(file) as elf:
        loaded = [each for each in elf.iter_sections() if each["sh_flags"] & SH_FLAGS.SHF_ALLOC]
    return Sizes(
        sum(each["sh_size"] for each in loaded if each["sh_type"] != "SHT_NOBITS"),
        sum(each["sh_size"] for each in loaded if each["sh_flags"] & SH_FLAGS.SHF_WRITE),
    )


def symbols_in(file: Path) -> dict[str, Symbol]:
    """Those that it defines. A function's address is without the bit that marks Thumb code."""
    symbols = {}
    with _opened(file) as elf:
        for each in elf.get_section_by_name(".symtab").iter_symbols():
            kind, is_global = each["st_info"]["type"], each["st_info"]["bind"] == "STB_GLOBAL"
            if each["st_shndx"] != "SHN_UNDEF" and kind not in ("STT_FILE", "STT_SECTION"):
                is_function = kind == "STT_FUNC"
                address = each["st_value"] & ~int(is_function)
                symbols[each.name] = Symbol(address, each["st_size"], is_function and is_global)
    return symbols


def public_functions(file: Path) -> list[str]:
    return sorted(name for name, symbol in symbols_in(file).items() if symbol.is_public_function)
