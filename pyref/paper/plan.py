"""The plan of a build without the whitener."""

from functools import cached_property

from glucofir.pyref.api.structs import Api
from glucofir.pyref.common.plan import CommonHooks, CommonPlan
from glucofir.pyref.paper.tuning import PaperTuning


class PaperPlan(CommonPlan):
    tuning: PaperTuning = PaperTuning()

    @cached_property
    def hooks(self) -> CommonHooks:
        from glucofir.pyref.paper import estimator  # which imports this module

        return estimator

    @property
    def selftest_steps(self) -> int:
        """These builds are large and slow, and show a fault at once."""
        return 6

    @property
    def sign_lags(self) -> list[int]:
        """The first lags of each response, which must have its sign by themselves too."""
        return [min(self.steps(self.tuning.sign_minutes), n) for n in self.shapes.searched_lags()]

    def make_api(self) -> Api:
        return Api(self.real, self.last_lags, more_outlook=[("doses_missing", "<u4")])

    def idle_keys(self) -> set[str]:
        return super().idle_keys() | {"harmonics"}

    def stack_reals(self) -> dict[str, int]:
        reals = super().stack_reals()
        return reals | {"forecast": reals["forecast"] + 2 * self.terms}
