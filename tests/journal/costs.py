"""What the guard and the journal cost on a board.

PYTHONPATH=tests python -m journal.costs
"""

from glucofir.codegen.build import build_for
from glucofir.firmware_harness.measuring.measure import measure
from glucofir.pyref.config import resolve
from glucofir.studies.endurance import PROFILE, months

BOARDS = {"pump": "m4f", "tiny": "m0plus"}
OPTIONS = {"neither": {}, "guard": {"guard": True}, "both": {"guard": True, "journal": True}}
CALLS = ("step", "journal_add", "journal_tick", "journal_work")

if __name__ == "__main__":
    samples = next(months("ordinary", 1, 5, seed=1))[:60]
    print("| build | options | RAM | flash | `step` | `add` | `tick` | `work`, one step |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for preset, board in BOARDS.items():
        for name, options in OPTIONS.items():
            build = build_for(resolve(preset, **options))
            found = measure(build, board, PROFILE, samples, call_cycles="journal" in options)
            assert not found.mismatches, found.first_mismatch
            cycles = (found.calls[call].cycles if call in found.calls else 0 for call in CALLS)
            figures = (found.state_bytes + found.journal_bytes, found.flash_bytes, *cycles)
            cells = " | ".join(f"{each:,}" if each else "" for each in figures)
            print(f"| `{preset}` on `{board}` | {name} | {cells} |", flush=True)
