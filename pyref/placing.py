"""The step that a reading belongs to, for the journal and for the desk's grid alike.

A sensor's period begins wherever it was started, and its stamps vary by seconds. Near a step's
edge, going by the stamp alone would put two readings in one step and none in the next.
"""


def slack(step_seconds: int) -> int:
    """Seconds that a reading may lie outside its step. Enough for stamps in whole minutes."""
    return step_seconds // 4


def step_of(time: int, earlier_time: int, earlier_step: int, step_seconds: int) -> int:
    """The step of the reading at `time`, given the reading before it and that one's step.

    Times are in seconds, and step 0 starts at time 0. A reading that comes about one step after
    the last goes in the next step, if it lies in or near that. Any other stays in the step of its
    stamp, as does a first reading, so sensors that are faster or slower than the step are not
    moved. Steps never go backwards. Of several readings in a step, the last counts.
    """
    near = slack(step_seconds)
    into_next = time - (earlier_step + 1) * step_seconds
    in_rhythm = abs(time - earlier_time - step_seconds) <= near
    if in_rhythm and -near <= into_next < step_seconds + near:
        return earlier_step + 1
    return max(time // step_seconds, earlier_step)
