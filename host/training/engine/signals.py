"""What the population model is told. No signal sees the newest dose."""

import numpy as np

from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.kernels import Array
from glucofir.training.engine.intake import STEP_MINUTES, Steps, kept, waves

HOURS = 24
HABIT_MINUTES = np.array([0, 60, 120])  # ahead


class Signals:
    def __init__(self, tuning: FloatingTuning, people: int) -> None:
        self.tuning, self.short_gap = tuning.signals, tuning.gaps.short_minutes // STEP_MINUTES
        self.longest_span = tuning.fresh_minutes // STEP_MINUTES + 1
        self.people = np.arange(people)
        self.slopes = np.zeros((people, 3))  # of the last three steps
        self.followers = np.tile(self.tuning.follower_starts, (people, 1))
        self.flows = np.zeros((people, 2, 3))  # of each input's effect: now, and two means
        self.day_mean, self.week_mean = np.full((2, people), self.tuning.usual_mmol)
        self.habit = np.zeros((people, HOURS))  # glucose less the day's mean, by hour
        self.age = np.zeros(people)
        self.followers_kept = kept(self.tuning.follower_minutes)
        self.flow_rates = np.append(1, 1 - kept(self.tuning.flow_minutes))

    def take(self, step: Steps, effects: Array) -> None:
        """`effects` is the change that each input made in this step, by the learned responses."""
        self.flows[step.skipped > self.short_gap] = 0
        self.flows += self.flow_rates * (effects[..., None] - self.flows)
        self.follow_slope(step)
        self.follow_level(step)

    def follow_slope(self, step: Steps) -> None:
        """Glucose is taken to have run straight from one reading to the next."""
        steepest, span = self.tuning.steepest_mmol, np.maximum(step.span, 1)
        slope = np.minimum(np.maximum(step.change / span, -steepest), steepest)
        recent = span <= self.longest_span
        steps = (span * (step.present & step.linked & recent))[:, None]

        rates = 1 - self.followers_kept**steps
        self.followers[:, :5] += rates[:, :5] * (slope[:, None] - self.followers[:, :5])
        swing, roughness = abs(self.followers[:, 0]), abs(slope - self.slopes[:, 0])
        others = np.column_stack([swing, roughness, np.minimum(span, self.tuning.widest_spacing)])
        self.followers[:, 5:] += rates[:, 5:] * (others - self.followers[:, 5:])
        older = np.arange(3) - steps
        shifted = self.slopes[self.people[:, None], np.maximum(older, 0)]
        self.slopes = np.where(older < 0, slope[:, None], shifted)

        lost = step.present & ~recent
        self.slopes[lost] = self.followers[lost, :5] = 0

    def follow_level(self, step: Steps) -> None:
        def rate(start: int, memory: int) -> Array:
            return np.asarray(step.fresh / np.minimum(self.age + start, memory))

        self.age += step.fresh
        self.day_mean += rate(*self.tuning.day_mean_steps) * (step.glucose - self.day_mean)
        self.week_mean += rate(*self.tuning.week_mean_steps) * (step.glucose - self.week_mean)
        hour = (self.people, step.minute // 60)
        surprise = step.glucose - self.day_mean - self.habit[hour]
        self.habit[hour] += HOURS * rate(*self.tuning.habit_steps) * surprise

    def habits(self, minute: Array) -> Array:
        """Each hour's value stands at its middle."""
        hour, past = np.divmod(minute[:, None] + HABIT_MINUTES - 30, 60)
        before, after = (self.habit[self.people[:, None], (hour + k) % HOURS] for k in (0, 1))
        return np.asarray(before + past / 60 * (after - before))

    def values(self, step: Steps) -> Array:
        """In the order of `SIGNAL_NAMES`."""
        tuning, glucose, slope = self.tuning, step.glucose, self.followers[:, 0]
        now, in_one_hour, in_two_hours = self.habits(step.minute).T
        return np.column_stack(
            [
                glucose - self.day_mean,
                np.maximum(tuning.low_mmol - glucose, 0),
                slope * (glucose - tuning.usual_mmol),
                abs(slope),
                in_two_hours - now,
                self.slopes[:, 0],
                self.slopes[:, 2],
                slope,
                self.followers[:, 3],
                self.slopes[:, 1],
                self.followers[:, [1, 2, 4, 5, 6, 7]],
                glucose,
                glucose - self.week_mean,
                np.maximum(glucose - tuning.high_mmol, 0),
                now,
                in_one_hour - now,
                np.maximum(1 - self.age / tuning.young_steps, 0) ** 2,
                waves(step.minute, 2),
                self.flows.reshape(-1, 6),
            ]
        )
