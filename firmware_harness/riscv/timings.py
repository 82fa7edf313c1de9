"""What one instruction costs on Hazard3, the RP2350's RISC-V core. Source: docs/cycles.md."""

from glucofir.firmware_harness.instruction import Cost, Kind, Timings, Window

DIVIDE_CYCLES = 18
JUMPS = ("j", "jal", "jr", "jalr", "ret", "mret")


def hazard3(at: Window) -> Cost:
    this = at.this
    if this.kind is Kind.BRANCH:
        # A word that straddles two others takes two fetches.
        late = at.jumps and at.following.size == 4 and at.following.address % 4 != 0
        return _branch(at).plus(Cost(late, late, late))
    if this.kind is Kind.DIVIDE:
        most = DIVIDE_CYCLES + (not this.mnemonic.endswith("u"))  # a sign may need correcting
        return Cost(DIVIDE_CYCLES, most, most)
    cycles = 1 + (this.kind is Kind.LOAD and bool(this.writes & at.following.reads))
    return Cost(cycles, cycles, cycles)


def _branch(at: Window) -> Cost:
    """The core expects only the backward branch that it took last to be taken again."""
    this = at.this
    if this.mnemonic in JUMPS or this.target is None:
        return Cost(2, 2, 2)
    if this.target <= this.address:
        return Cost(1, 1 if at.jumps else 2, 2)
    return Cost(2, 2, 2) if at.jumps else Cost(1, 1, 1)


# It has no FPU, so no operation has a price of its own.
TIMINGS = {"RV32IMC (Hazard3)": Timings(hazard3, True, 0, DIVIDE_CYCLES)}
