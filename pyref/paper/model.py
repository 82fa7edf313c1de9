"""No bound holds a response."""

from glucofir.pyref.common.responses import term_weights
from glucofir.pyref.common.state import CommonState, Model
from glucofir.pyref.paper.plan import PaperPlan


def current_model(plan: PaperPlan, state: CommonState) -> Model:
    return Model(term_weights(plan, state.theta), held=[False, False])
