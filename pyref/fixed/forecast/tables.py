"""The forecast's tables in integers."""

import numpy as np

from glucofir.pyref.fixed.arithmetic import fixed_table
from glucofir.pyref.fixed.tables import INPUTS, stage_changes
from glucofir.pyref.floating.plan import FloatingPlan
from glucofir.pyref.interface import FORECAST_MINUTES


class ForecastTables:
    def __init__(self, exact: FloatingPlan) -> None:
        tuning, shapes, step = exact.tuning, exact.shapes, exact.config.step_minutes
        self.changes_past = fixed_table([-stage_changes(shapes, i, -step) for i in INPUTS], 18)
        ahead = [stage_changes(shapes, i, minutes) for i in INPUTS for minutes in FORECAST_MINUTES]
        self.changes_ahead = fixed_table(ahead, 15)

        spans = range(1, exact.longest_span + 1)
        self.follower_rates = np.pad(fixed_table(exact.follower_rates), [(1, 0), (0, 0)])
        self.per_span = fixed_table([0, *(1 / span for span in spans)]).tolist()
        self.flow_rates = fixed_table(exact.flow_rates)
        self.follower_starts = fixed_table(tuning.signals.follower_starts, 20)
        self.largest_errors = fixed_table(tuning.forecast.largest_errors_mmol).tolist()
