"""What `identify` returns."""

from dataclasses import dataclass

from glucofir.identification.readouts import Figure, Summary
from glucofir.pyref.config import Config
from glucofir.pyref.interface import FIGURES, Profile
from glucofir.records.record import Record, Series


@dataclass(frozen=True, eq=False)
class Identification:
    """Responses are by lag: entry k is k + ½ steps after a dose, in mmol/L per U or per g.

    For `sensor` they are empty, every figure of the summary is unknown, and the profile is unused.
    """

    config: Config
    record: Record  # on the configuration's step
    profile: Profile
    summary: Summary
    insulin_response: Series
    carb_response: Series
    prior_insulin_response: Series  # before anything was learned
    prior_carb_response: Series
    # By minutes ahead: what was forecast at each row, from it and earlier rows. NaN if nothing.
    forecast_mgdl: dict[int, Series]
    forecast_low_mgdl: dict[int, Series]
    forecast_high_mgdl: dict[int, Series]
    # The same with no further food or bolus, and its lower edge. Empty where a build has none.
    untreated_mgdl: dict[int, Series]
    untreated_low_mgdl: dict[int, Series]
    # By row too, and None in a configuration that has none.
    low_risk: Series | None  # of a reading under 70 mg/dL within 30 minutes
    low_warning: Series | None  # 0 or 1
    insulin_to_come_mgdl: Series | None  # the further change that past doses will make in 2 hours
    carbs_to_come_mgdl: Series | None
    learning: Series | None  # 0 or 1
    paused_rows: dict[str, int]  # by the code of each reason
    history: list[tuple[int, Summary]]  # after each day's last row, and after the record's
    assumptions: tuple[str, ...]
    state: bytes  # as the C saves it
    compiled: bool  # false if the reference ran, for want of a compiler


def summary_without_doses() -> Summary:
    doubts = {"not_assessed": "this build takes no doses, and so learns no response"}
    return Summary(**dict.fromkeys(FIGURES, Figure()), days=0.0, trusted=False, doubts=doubts)
