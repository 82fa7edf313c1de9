/* monitor.c's calls and timer on RISC-V: mcycle, which never interrupts. */

#define READ_CSR(name, into) \
    __asm__ volatile(".option push\n.option arch, +zicsr\ncsrr %0, " name "\n.option pop" : "=r"(into))

__attribute__((naked)) uint32_t harness_call(__attribute__((unused)) const call *what)
{
    __asm__("addi sp, sp, -16\n"
            "sw ra, 0(sp)\n"
            "sw s0, 4(sp)\n"
            "mv s0, sp\n"
            "lw sp, 20(a0)\n"
            "lw t1, 16(a0)\n"
            "lw a4, 0(sp)\n" /* a fifth argument lies where Arm's convention has it */
            "lw a3, 12(a0)\n"
            "lw a2, 8(a0)\n"
            "lw a1, 4(a0)\n"
            "lw a0, 0(a0)\n"
            "jalr t1\n"
            "mv sp, s0\n"
            "lw ra, 0(sp)\n"
            "lw s0, 4(sp)\n"
            "addi sp, sp, 16\n"
            "ret\n");
}

__attribute__((naked, used)) void harness_count_down(__attribute__((unused)) uint32_t turns)
{
    __asm__("1: addi a0, a0, -1\n"
            "bnez a0, 1b\n"
            "ret\n");
}

/* Hazard3 and CV32E40P reset with the counter stopped. A core without mcountinhibit traps past it. */
static void start_timer(void)
{
    __asm__ volatile(".option push\n.option arch, +zicsr\n"
                     "la t0, 1f\n"
                     "csrrw t0, mtvec, t0\n"
                     "csrci mcountinhibit, 1\n"
                     ".balign 4\n"
                     "1: csrw mtvec, t0\n"
                     ".option pop"
                     : : : "t0");
}

/* Without a retry, which would take longer: if the low word is small, it may just have wrapped. */
static inline uint64_t now(void)
{
    uint32_t earlier, low, later;
    READ_CSR("mcycleh", earlier);
    READ_CSR("mcycle", low);
    READ_CSR("mcycleh", later);
    return ((uint64_t)(later - ((later - earlier) & (low >> 31))) << 32) | low;
}

static answer timed_call(const call *what)
{
    const uint64_t before = now();
    const uint32_t result = harness_call(what);
    return (answer){result, 0, now() - before};
}
