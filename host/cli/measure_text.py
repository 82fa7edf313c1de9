"""What `measure` prints: first what a device pays, then each call."""

import math

from glucofir.base.markdown import plain_table
from glucofir.cli.output import printable
from glucofir.firmware_harness.boards import Board
from glucofir.firmware_harness.measuring.breakdown import USES, Stage
from glucofir.firmware_harness.measuring.charge import Day
from glucofir.firmware_harness.measuring.measure import CallCost, Measurement

SETTLED_SAMPLES = 100
NOT_RUN = (
    "A call with no stack seen was not run: its buffers do not fit in RAM, "
    "or it is a self-test that outlasts these --samples."
)


def show(result: Measurement, board: Board, day: Day | None, profiled_call: str) -> None:
    where = "a real board" if board.launch else f"QEMU's {board.machine}"
    print(f"{board.core} on {where}; {printable(result.compiler)}")
    print(f"{result.samples:,} samples, {result.mismatches:,} mismatches with the reference")
    if result.first_mismatch:
        print(f"first mismatch: {result.first_mismatch}")
    print()
    show_reading(result)
    if day:
        show_day(day)
    show_memory(result)
    spreads = {
        "instructions": result.instructions,
        "  with a reading": result.instructions_with_reading,
        "cycles, modelled" if result.cycle_model else "cycles, counted": result.cycles,
    }
    body = [
        [label, f"{spread.min:,}", f"{spread.mean:,.0f}", f"{spread.max:,}"]
        for label, spread in spreads.items()
        if spread
    ]
    print("\n" + plain_table(["a step alone", "min", "mean", "max"], body))
    show_model(result, board)
    if result.added_samples:
        print(f"To get past a pause, {result.added_samples} made-up steps are timed too.")
    helpers = result.helpers
    if helpers.soft_float and result.samples < SETTLED_SAMPLES:
        print("Software floats are quick on a young state's zeros: later steps may cost more.")
    print(f"Helpers: {len(helpers.soft_float)} of soft float, {len(helpers.division)} of division.")
    show_calls(result.every_use)
    if result.stack_doubt:
        print(f"Not every stack has a worst case, as {result.stack_doubt}.")
    if result.profile:
        show_profile(result.profile, profiled_call)


def show_reading(result: Measurement) -> None:
    reading = result.reading
    mean, most, unit = reading.cycles, reading.max_cycles, "cycles"
    if mean is None:
        mean, most, unit = reading.instructions, reading.max_instructions, "instructions"
    if mean is not None:
        calls = ", ".join(reading.calls)
        print(f"a reading  {mean:,.0f} {unit} on average, {most:,} at most ({calls})")


def show_day(day: Day) -> None:
    cost = f"{day.cycles_per_day:,.0f} cycles"
    if day.ms_per_day is not None:
        cost += f", {digits(day.ms_per_day)} ms"
    if day.microamp_hours_per_day is not None:
        cost += f", {digits(day.microamp_hours_per_day)} uAh"
    calls = ", ".join(f"{times:g} x {name}" for name, times in day.calls_per_day.items())
    print(f"a day      {cost} ({calls})")
    if day.worst_step_ms is not None:
        print(f"a step     {digits(day.worst_step_ms)} ms at most")


def show_memory(result: Measurement) -> None:
    parts = {
        "state": result.state_bytes,
        "journal": result.journal_bytes,
        "statics": result.static_bytes,
        "stack": result.worst_stack_bytes,
        "blob": result.blob_bytes,
    }
    listed = ", ".join(f"{size:,} of {name}" for name, size in parts.items() if size)
    when = " while saving" if result.blob_bytes else ""
    print(f"RAM        {result.ram_bytes:,} bytes{when} ({listed})")
    print(f"flash      {result.flash_bytes:,} bytes for the {len(result.calls)} calls below")


def show_model(result: Measurement, board: Board) -> None:
    if board.timings is None and not board.launch:
        print("\nThere is no timing table for this core, so there are no cycles.")
    if (model := result.cycle_model) is None:
        return
    memory = "zero wait states"
    if flash := board.flash:
        memory = f"{flash.wait_states} wait states and {flash.cache_bytes:,} bytes of cache"
    print(f"\nCycles are modelled for {memory}, from traces of {model.traced_steps} steps.")
    if model.traced_share < 1:
        print(f"Only the first {model.traced_share:.0%} of a step was traced, and profiled.")
    if not model.published_timings:
        print("The model has no cycle table from Arm for this core: it reports the top of a range.")
    if model.low < model.high:
        print(f"The dearest step: {model.low:,} to {model.high:,} cycles.")
    if flash:
        print(f"Waiting for flash: {model.waiting:,} cycles of the dearest step.")
    if model.arithmetic:
        operations = ", ".join(f"{count:,} {name}" for name, count in model.operations.items())
        print(f"Its arithmetic alone ({operations}): {model.arithmetic:,}.")


def show_calls(calls: dict[str, CallCost]) -> None:
    titles = ("instructions", "cycles", "stack seen", "worst case")
    body = []
    scaled = {name for name, call in calls.items() if (call.traced_share or 1) < 1}
    for name, call in calls.items():
        figures = (call.instructions, call.cycles, call.stack_bytes, call.worst_stack_bytes)
        cells = ["-" if figure is None else f"{figure:,}" for figure in figures]
        cells[1] = "~" * (name in scaled) + cells[1]
        body.append([name, *cells])
    print("\n" + plain_table(["call", *titles], body))
    if scaled:
        print("~ marks a call too long to trace whole, scaled from its first part.")
    if any(call.stack_bytes is None for call in calls.values()):
        print(NOT_RUN)


def show_profile(stages: list[Stage], call: str) -> None:
    whole = stages[0]
    titles = ("instructions", "cycles", *USES) if whole.cycles else ("instructions",)
    body = []
    for stage in stages:
        name = "  " * len(stage.path) + (stage.path[-1] if stage.path else "all")
        figures = [stage.instructions]
        if stage.cycles is not None and stage.cycles_by_use:
            figures += [stage.cycles, *stage.cycles_by_use.values()]
        share = figures[:2][-1] / (whole.cycles or whole.instructions)
        body.append([name, *(f"{figure:,}" for figure in figures), f"{share:.1%}"])
    print("\n" + plain_table([f"the dearest {call}", *titles, "share"], body))


def digits(value: float) -> str:
    """Three significant digits or more, without an exponent."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value or 1)))}f}"
