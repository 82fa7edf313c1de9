"""What a device pays for each preset, with the guard on and at -O2. test_costs.py has the budgets.

python tests/firmware/costs.py
"""

from glucofir.base.markdown import markdown_table
from glucofir.codegen.build import build_for
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.measuring.budget import find_needs
from glucofir.firmware_harness.measuring.measure import measure
from glucofir.identification.workload import simulated_record, workload
from glucofir.pyref.config import resolve

CORES = {"pump": "m4f", "cgm": "m4f", "tiny": "m0", "sensor": "m0"}
SAMPLES = 576  # as `measure` takes by default
TITLES = {
    "reading": "cycles for a reading, mean",
    "worst reading": "the same, worst case",
    "journal": "the mean through the journal",
    "forecast": "cycles for a forecast with 32 doses",
    "risk": "cycles for a risk, with any 32 doses",
    "save": "cycles to save",
    "summary": "cycles for a summary",
    "flash": "bytes of flash for the calls of a reading",
    "ram": "bytes of state and stack for those",
    "whole flash": "bytes of flash for every call",
    "saving": "bytes of RAM for every call, with the blob",
}


def costs_of(preset):
    """By the keys of TITLES. One that the preset lacks is left out."""
    build, board = build_for(resolve(preset)), CORES[preset]
    profile, samples = workload(build.plan, simulated_record(5 * SAMPLES))
    doses = build.plan.config.doses
    timed = ["risk", "save", *(["forecast", "summary"] if doses else [])]
    result = measure(build, board, profile, samples[:SAMPLES], calls=timed)
    assert not result.mismatches, result.first_mismatch
    least = ["init", "step", "forecast", *([] if doses else ["risk"])]
    part, whole = (find_needs(build, BOARDS[board], each) for each in (least, build.plan.api.calls))
    costs = {name: call.cycles for name, call in result.calls.items()}
    costs |= {"reading": result.reading.cycles, "worst reading": result.reading.max_cycles}
    costs |= {**part, "whole flash": whole["flash"], "saving": whole["ram"]}
    if doses:
        build = build_for(resolve(preset, journal=True))
        quickly = {"calls": ["journal_time"], "traced_steps": 4, "call_cycles": False}
        costs["journal"] = measure(build, board, profile, samples[:1], **quickly).reading.cycles
    return costs


def main():
    columns = [costs_of(preset) for preset in CORES]
    rows = [
        [title, *(f"{each[key]:,.0f}" if key in each else "" for each in columns)]
        for key, title in TITLES.items()
    ]
    print(markdown_table(["", *(f"`{name}` on `{core}`" for name, core in CORES.items())], rows))


if __name__ == "__main__":
    main()
