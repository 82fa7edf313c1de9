"""Foreseeable misuse of the C, and its known anomalies. A number is never reused."""

from dataclasses import dataclass

from glucofir.evidence.traits import Trait


@dataclass(frozen=True)
class Hazard:
    number: int
    misuse: str  # with its effect
    guard: str  # in the library
    yours: str  # what is left to the application
    requirements: tuple[int, ...] = ()  # behind the guard
    only: Trait = "any"


@dataclass(frozen=True)
class Anomaly:
    number: int
    text: str
    remedy: str
    only: Trait = "any"


HAZARDS = (
    Hazard(
        1,
        "A read-out is used as a correction factor or a carb ratio. The peak drop is usually well "
        "under a correction factor, so doses would be too large.",
        "No call returns a dose, and the header says that read-outs are no pump settings.",
        "Keep them out of every dose calculation.",
        only="doses",
    ),
    Hazard(
        2,
        "A forecast stands in for the sensor's alarm, and a low is missed.",
        "Each forecast has a band, and none is made from a stale reading.",
        "Alarm on the sensor's own readings.",
        (11,),
    ),
    Hazard(
        3,
        "A read-out is shown before the data support it.",
        "The summary says whether it is trusted, and if not, why.",
        "Show it only when trusted is 1. OK does not mean that.",
        (13,),
        only="doses",
    ),
    Hazard(
        4,
        "A status is ignored, and a stale or empty result is shown.",
        "A failed read-out is all zeros, and never the last one.",
        "Handle every status.",
        (11,),
    ),
    Hazard(
        5,
        "Values come in the wrong unit, and the results get the wrong size.",
        "Names carry their units. Glucose that is 18 times too large is nearly always refused.",
        "Test the scale of each input: an error within the limits is not noticed.",
        (8,),
    ),
    Hazard(
        6,
        "An unknown dose is sent as zero, or a dose is sent twice, and insulin looks too strong "
        "or too weak.",
        "Doses can be flagged as unknown, which pauses learning. Repeats are refused.",
        "Say so whenever the pump's history has a hole. Never send long-acting insulin.",
        (9, 10, 24, 25),
        only="doses",
    ),
    Hazard(
        7,
        "A dose is counted when it is entered and not when it was given, and insulin looks weak.",
        "None in this build.",
        "Generate with --journal.",
        only="no journal",
    ),
    Hazard(
        8,
        "One sample is dated far ahead. Every later sample is REPEATED, while the forecast stays "
        "as it was.",
        "renumber repairs the count, and nothing that was learned is lost.",
        "Where you number the samples, treat REPEATED as a fault of the clock.",
        (22, 49),
    ),
    Hazard(
        9,
        "The clock is wrong, or is set, and events land in the wrong steps.",
        "The journal holds back a jump until it is confirmed.",
        "Confirm with the time that has truly passed, from a clock that nobody sets.",
        (26,),
        only="journal",
    ),
    Hazard(
        10,
        "The state is read in the middle of a replay, or after ticks have stopped, and the "
        "forecast is for an earlier time.",
        "work returns OK only when the state is up to date with the last tick.",
        "Tick, and work until OK, before each read-out.",
        (27,),
        only="journal",
    ),
    Hazard(
        11,
        "A bit flips in RAM, and a result changes.",
        "Every call checks a checksum of the state first.",
        "After BAD_STATE, restore the last save.",
        (16, 29),
        only="guard",
    ),
    Hazard(
        12,
        "A bit flips in RAM, and a result changes.",
        "Only impossible values are noticed.",
        "Generate with --guard, or use ECC memory.",
        (14, 15),
        only="no guard",
    ),
    Hazard(
        13,
        "The power fails during a save, or an update restores a state of another layout.",
        "A blob has a CRC, a version and its configuration's fingerprint.",
        "Write to two slots in turn. After INCOMPATIBLE, adopt, or init if the build has no adopt.",
        (18, 19, 20, 28, 48),
    ),
    Hazard(
        14,
        "A device passes to another person, who is shown what was learned of the last one.",
        "None: a blob does not say whose it is, and its CRC is no signature.",
        "Erase the slots and call init. Protect blobs and logs as health data.",
    ),
    Hazard(
        15,
        "The compiler, its flags or the FPU's mode change the arithmetic.",
        "The source overrules or refuses harmful flags, and has a self-test.",
        "Run the self-test at boot, and the test vectors on your own target.",
        (2, 3),
    ),
    Hazard(
        16,
        "Two threads use one state at once, or a call overflows its stack.",
        "The header gives the rule for locking, and each call's stack.",
        "Lock, add interrupt frames, and measure with your own flags.",
        (4, 5),
    ),
    Hazard(
        17,
        "The likely course is used to judge a dose, or to rule out a low. It expects people and "
        "loops to treat lows, so near one it bends upwards.",
        "The outlook has the untreated course too, with a lower edge. More insulin raises neither.",
        "Use that edge to see whether a low is on its way, and calculate no dose from either.",
        (41, 42),
        only="untreated",
    ),
    Hazard(
        18,
        "A risk is taken for a certainty, or its alarm is set so low that it is ignored.",
        "A risk is a probability, and grows with its window and as its threshold comes nearer.",
        "Choose each alarm's level from your own users' records, and give it a snooze.",
        (43,),
        only="warns",
    ),
    Hazard(
        19,
        "Insulin was given that the library was not told of, and the forecast is too high.",
        "After a start, a gap or a flagged dose, doses_missing is 1 and the band is wider.",
        "Show doses_missing. Send the known part of a dose as partial, and not as unknown.",
        (44, 47),
        only="untreated",
    ),
    Hazard(
        20,
        "The sensor sticks at one value, or goes out of its range, and glucose seems steady.",
        "After 3 hours of one value there is no forecast. LOW and HIGH have flags of their own.",
        "Keep the sensor's own fault detection, as a shorter spell is not noticed.",
        (45, 46),
        only="warns",
    ),
    Hazard(
        21,
        "After an update, the blob is larger than its slot or its buffer, and no save is made.",
        "save refuses too small a buffer with BAD_ARGUMENT.",
        "Size both from the header, and check the status of every save.",
        only="migrates",
    ),
)

ANOMALIES = (
    Anomaly(
        1,
        "Meals that are bolused but never logged make insulin look weak.",
        "Log meals. Heed the doubts, which catch only some such records.",
        only="doses",
    ),
    Anomaly(
        2,
        "People and closed loops answer their own glucose, so a response holds some of their "
        "behaviour. On real people its true size is unknown.",
        "Read it as a description of the record.",
        only="doses",
    ),
    Anomaly(
        5,
        "This is the method as published. It has no intervals and never trusts its read-outs, and "
        "slow drift in real glucose biases it.",
        "On people, use pump.",
        only="paper",
    ),
    Anomaly(
        6,
        "The low warning misses some lows, and some warnings are false. Risks and the likely "
        "course expect lows to be treated. Few people were trained on.",
        "Validate it on your own population and sensor.",
        only="warns",
    ),
    Anomaly(
        7,
        "The limit on how fast the estimate moves also slows its following of a true change.",
        "recent_sensitivity follows sooner, but is too noisy to alarm on.",
        only="untreated",
    ),
    Anomaly(
        8,
        "Clang's -ffp-contract=fast, and parts of its fast math at -O0, compile silently and give "
        "other bits.",
        "The self-test fails. Compile with -fno-fast-math -ffp-contract=off.",
        only="floats",
    ),
    Anomaly(
        9,
        "An event from before the window is refused, and what was learned without it stands. With "
        "more events than it holds, the window is shorter than configured.",
        "Count TOO_LATE in the field, and raise journal_minutes or journal_events.",
        only="journal",
    ),
    Anomaly(
        10,
        "While the journal is ticked, a basal rate is taken to hold until the next, even if the "
        "pump is out of reach.",
        "Send the pump's history when it is back, or UNKNOWN_DOSES.",
        only="journal",
    ),
    Anomaly(
        11,
        "The C has run on emulated cores only, and its cycles are modelled.",
        "Run the test vectors and time it on your chip.",
    ),
    Anomaly(
        12,
        "Doses too large for the integer formats are partly missing from the forecast, and pause "
        "learning.",
        "Show no forecast while glucofir_learning gives PAUSED_OUT_OF_RANGE.",
        only="fixed doses",
    ),
    Anomaly(
        13,
        "Some trusted estimates are far from the truth, more often in a closed loop or after a "
        "clock has slipped.",
        "Show the interval with the figure.",
        only="trust",
    ),
    Anomaly(
        14,
        "The untreated course is known only in simulation, as real people treat their lows.",
        "Do not take its lower edge for a guarantee.",
        only="untreated",
    ),
    Anomaly(
        15,
        "A blob of version 1 keeps its responses and their evidence, but the forecast's personal "
        "correction starts again.",
        "Expect the population's forecast for some days after the update.",
        only="migrates",
    ),
)
