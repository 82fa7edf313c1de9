"""32-bit RISC-V. Its cores share no timing table, so the cycles are one core's."""

from glucofir.firmware_harness.architecture import Architecture
from glucofir.firmware_harness.riscv.decoding import decode
from glucofir.firmware_harness.riscv.timings import TIMINGS

RISCV = Architecture(
    name="RISC-V",
    triple="riscv64-unknown-elf",  # which compiles for 32 bits too
    clang_flags=("--target=riscv32-unknown-elf",),
    qemu="qemu-system-riscv32",
    qemu_options=("-bios", "none"),
    icount_shift=0,  # mcycle then counts instructions
    packages="gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf qemu-system-misc",
    library_flags=("--specs=picolibc.specs",),
    stdio_flags=("--oslib=semihost",),
    linker_script="riscv.ld",
    objdump_options=(),
    decode=decode,
    code_bit=0,
    timings=TIMINGS,
)
