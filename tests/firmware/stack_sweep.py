"""The header's stack bounds against the call graph, for every build below on every Cortex-M.

It takes some minutes, so the tests run only SOME.
"""

import argparse
import sys
from dataclasses import replace

from glucofir.base.markdown import markdown_table
from glucofir.codegen.build import build_for
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.cortex_m import CORTEX_M
from glucofir.firmware_harness.running.firmware import built
from glucofir.pyref.config import resolve
from glucofir.pyref.presets import PRESETS

BUILDS = {name: {"preset": name} for name in PRESETS} | {
    "double": {"preset": "pump", "dtype": "float64"},
    "least": {"preset": "cgm", "basis": 1, "stages": 4},
    "most": {"preset": "pump", "basis": 14, "stages": 10, "iterations": 4, "beta": 0.1},
    "schulz": {"preset": "cgm", "solver": "schulz", "schulz_start": "standard"},
    "plain": {"preset": "cgm", "whitener": False},
    "lagged": {"preset": "pump", "P": 60},
    "lagged-least": {"preset": "cgm", "P": 0, "solver": "schulz"},
    "taps": {"preset": "full", "P": "none", "Mu": 40, "Md": 9, "solver": "schulz"},
    "long": {"preset": "full", "P": 300, "Mu": 5, "Md": 1},
    "long-paper": {"preset": "paper", "P": 150, "Mu": 9, "Md": 9, "solver": "schulz"},
    "square": {"preset": "full", "P": 15, "Mu": 14, "Md": 14, "solver": "schulz"},
    "rls-taps": {"preset": "full", "P": "none", "solver": "rls", "beta": 0},
    "hourly": {"preset": "cgm", "basis": 2, "stages": 10, "step_minutes": 60, "dtype": "float64"},
    "toeplitz": {"preset": "paper", "P": 6, "Mu": 4, "Md": 2, "dtype": "float64"},
}
CORTEX_M_BOARDS = [name for name, board in BOARDS.items() if board.architecture is CORTEX_M]
LEVELS = ("-O2", "-Os")  # for which the header speaks
EVERY_LEVEL = ("-O0", "-Og", "-O1", *LEVELS, "-O3", "-O3 -DGLUCOFIR_FAST")
SOME = [
    ("tiny", "m0", "-Os"),
    ("pump", "m4f", "-Os"),
    ("double", "m3", "-Os"),
    ("long-paper", "m55", "-O2"),
]


def build_of(name):
    return build_for(resolve(**BUILDS[name]))


def compiled(build, board, level):
    """Nothing is run, so the board's memory need not hold the build."""
    roomy = replace(BOARDS[board], ram_bytes=1 << 24, flash_bytes=1 << 24)
    return built(build, roomy, cflags=level)


def needs(build, board, level):
    with compiled(build, board, level) as firmware:
        return firmware.stack.bytes_by_call


def sweep(names, boards):
    exceeded = False
    for name in names:
        build = build_of(name)
        found = {(board, level): needs(build, board, level) for board in boards for level in LEVELS}
        for call, bound in build.plan.stack.items():
            size, where = max((sizes[call], where) for where, sizes in found.items())
            exceeded |= size > bound
            verdict = "EXCEEDED" if size > bound else ""
            print(f"{name:11}{call:12}{size:6} of {bound:5} ", *where, verdict, flush=True)
    return int(exceeded)


def table(names, boards):
    rows = []
    for name in names:
        build = build_of(name)
        for board in boards:
            sizes = [max(needs(build, board, level).values()) for level in EVERY_LEVEL]
            rows.append(
                [name, board, *(f"{x:,}" for x in (max(build.plan.stack.values()), *sizes))]
            )
    titles = ["preset", "board", "promised", *(f"`{level}`" for level in EVERY_LEVEL)]
    print(markdown_table(titles, rows, text_columns=2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs="*", default=BUILDS)
    parser.add_argument("--board", nargs="+", default=CORTEX_M_BOARDS)
    parser.add_argument("--table", action="store_true", help="the deepest call at every level")
    args = parser.parse_args()
    sys.exit((table if args.table else sweep)(args.builds, args.board))
