"""In float64, every recursion against its batch definition, and the solvers against numpy's."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support import random_samples

from glucofir import configure
from glucofir.pyref.estimator import Reference
from glucofir.pyref.floating.learn import lagged as rows
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.kernels import from_tiles
from glucofir.pyref.plan import Plan

PROFILE = Profile(daily_insulin_u=50, basal_u_per_hour=0.2, resting_glucose_mmol=7)
SMALL = {"preset": "full", "P": 8, "Mu": 6, "Md": 4, "dtype": "float64", "forgetting": 0.98}
COUNT = 120
INPUT_UNITS = (5.0, 50.0)  # U and g


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-8 * np.abs(expected).max())


def run(config, samples=None):
    plan = Plan(config)
    samples = random_samples(plan, COUNT, missing=0.15) if samples is None else samples
    reference = Reference(plan, PROFILE)
    assert all(reference.step(sample) == Status.OK for sample in samples)
    return plan, samples, reference


def lagged(series, last):
    return np.array([np.append(np.zeros(k), series[: len(series) - k]) for k in range(last + 1)]).T


def scaled_inputs(plan, samples):
    basal = PROFILE.basal_u_per_hour * plan.config.step_minutes / 60
    return (samples["insulin_u"] - basal) / INPUT_UNITS[0], samples["carbs_g"] / INPUT_UNITS[1]


class Batch:
    """The definitions, straight from the samples."""

    def __init__(self, plan, samples):
        config = self.config = plan.config
        u, d = scaled_inputs(plan, samples)
        self.inputs, self.y = (u, d), samples["glucose_mmol"] - PROFILE.resting_glucose_mmol
        self.taps = np.hstack([lagged(u, config.Mu), lagged(d, config.Md)])
        self.z = np.hstack([lagged(u, config.P), lagged(d, config.P)])
        self.age = np.arange(len(samples))[::-1]
        self.present = samples["flags"] == 0
        self.weights = self.present * config.forgetting**self.age
        n = config.unknowns
        self.mean, self.basis = plan.mean[:n], plan.basis[:n, :n]
        self.drift = from_tiles(plan.drift_hessian)[:n, :n]

    def q(self):
        config, m, decay = self.config, self.config.instruments, self.config.forgetting**2
        ridge = np.full(m, config.ridge * decay ** len(self.age))
        top_ups = m * config.ridge * (1 - decay) * decay**self.age
        np.add.at(ridge, np.arange(len(self.age)) % m, top_ups)
        return np.diag(ridge) + self.z.T * (self.present * decay**self.age) @ self.z

    def tap_correlations(self):
        if self.config.correlations == "exact":
            return self.z.T * self.weights @ self.taps
        config = self.config
        counts = self.weights @ lagged(np.ones(len(self.y)), config.P)

        def mean_product(a, b, lag):  # of input a now and input b `lag` earlier, as in (6)
            if lag < 0:
                return mean_product(b, a, -lag)
            earlier = lagged(self.inputs[b], lag)[:, lag]
            return self.weights @ (self.inputs[a] * earlier) / counts[lag]

        columns = [(a, k) for a, last in enumerate((config.Mu, config.Md)) for k in range(last + 1)]
        rows = [(b, lag) for b in range(2) for lag in range(config.P + 1)]
        return np.array(
            [[counts[lag] * mean_product(a, b, lag - k) for a, k in columns] for b, lag in rows]
        )

    def system(self):
        taps, noise = self.tap_correlations(), self.config.noise_mmol
        a = taps @ self.basis / noise
        r = (self.z.T * self.weights @ self.y - taps @ self.mean) / noise
        priors = self.config.alpha * np.eye(len(self.mean)) + self.drift
        return r, a, a.T @ np.linalg.solve(self.q(), a) + priors


@pytest.mark.parametrize("correlations", ["exact", "toeplitz"])
def test_the_recursions_equal_their_batch_definitions(correlations):
    plan, samples, reference = run(configure(correlations=correlations, **SMALL))
    batch, state = Batch(plan, samples), reference.state
    r, a, hessian = batch.system()
    m, n = a.shape
    close(state.r[:m], r)
    close(state.a[:m, :n], a)
    close(from_tiles(state.q_inverse)[:m, :m], np.linalg.inv(batch.q()))
    close(from_tiles(state.hessian)[:n, :n], hessian)


@pytest.mark.parametrize("correlations", ["exact", "toeplitz"])
@pytest.mark.parametrize(
    "solver",
    [
        {"solver": "cg"},
        {"solver": "schulz", "schulz_start": "standard"},
        {"solver": "schulz", "schulz_start": "recursive"},
    ],
)
@pytest.mark.slow
def test_a_converged_solver_equals_a_direct_solve(correlations, solver):
    config = configure(correlations=correlations, iterations=50, beta=0.01, **solver, **SMALL)
    samples = random_samples(Plan(config), 50)
    plan, _, reference = run(config, samples[:-1])
    before = reference.state.theta[: config.unknowns].copy()
    reference.step(samples[-1])
    batch = Batch(plan, samples)
    r, a, hessian = batch.system()
    direct = np.linalg.solve(hessian, a.T @ np.linalg.solve(batch.q(), r) + batch.drift @ before)
    close(reference.state.theta[: config.unknowns], direct)


def test_without_forgetting_or_priors_the_estimate_is_least_squares():
    settings = SMALL | {"forgetting": 1, "alpha": 0, "beta": 0, "ridge": 1e-7, "iterations": 60}
    plan, samples, reference = run(configure(**settings))
    batch = Batch(plan, samples)
    taps = np.linalg.lstsq(batch.taps[batch.present], batch.y[batch.present], rcond=None)[0]
    insulin, carbs = reference.responses()[1]
    estimate = np.append(insulin * INPUT_UNITS[0], carbs * INPUT_UNITS[1])
    np.testing.assert_allclose(estimate, taps, atol=1e-4)


def test_without_p_the_estimate_solves_the_normal_equations_and_rls_finds_the_same():
    settings = {"dtype": "float64", "forgetting": 1, "harmonics": 1}
    _, samples, by_cg = run(configure("pump", solver="cg", **settings))
    n = by_cg.plan.config.unknowns
    hessian = from_tiles(by_cg.state.a)[:n, :n] + np.eye(n)
    direct = np.linalg.solve(hessian, by_cg.state.r[:n])
    assert np.abs(direct).max() > 0.1
    close(from_tiles(by_cg.state.q_inverse)[:n, :n], np.linalg.inv(hessian))
    close(by_cg.state.theta[:n], direct)
    close(run(configure("pump", solver="rls", **settings), samples)[2].state.theta[:n], direct)


@pytest.mark.parametrize("solver", ["cg", "schulz"])
@pytest.mark.slow
def test_with_p_pump_solves_the_correlation_equations_of_its_whitened_rows(monkeypatch, solver):
    seen, close_row = [], rows.close_row
    monkeypatch.setattr(rows, "close_row", lambda *both: seen.append(close_row(*both)) or seen[-1])
    settings = {"P": 3, "dtype": "float64", "forgetting": 1, "solver": solver, "iterations": 30}
    plan, samples, reference = run(configure("pump", step_minutes=20, **settings))
    n, m = plan.config.unknowns, plan.config.instruments
    phi, z = np.array([row.phi[:n] for row, _ in seen]), np.array([z[:m] for _, z in seen])
    y, weights = np.array([(row.y, row.weight) for row, _ in seen]).T

    lines = []
    for doses, minutes in zip(scaled_inputs(plan, samples), (105, 68), strict=True):
        usual = lfilter([0, 20 / 720], [1, 20 / 720 - 1], doses)
        *recent, tail = lagged(doses - usual, 4).T
        kept = np.exp(-20 / minutes)
        lines += recent
        for gain in (1, *[1 - kept] * 4):
            lines.append(tail := lfilter([gain], [1, -kept], tail))
    close(z, np.column_stack([*lines, 10 * phi[:, 11:]]))

    a, r = z.T * weights @ phi, z.T * weights @ y
    weighted = np.linalg.solve(plan.q_ridge * np.eye(m) + z.T * weights @ z, a)
    direct = np.linalg.solve(weighted.T @ a + np.eye(n), weighted.T @ r)
    assert np.abs(direct).max() > 0.1
    for _ in range(2 * plan.chores):  # the rows take turns, so θ lags the last of them
        rows.do_chore(plan, reference.state)
    close(reference.state.theta[:n], direct)


def test_rls_and_cg_agree_after_the_profile_changes():
    changed, thetas = Profile(30, 0.2, 7), []
    for solver in ({"solver": "cg", "iterations": 4}, {"solver": "rls"}):
        plan, _, reference = run(configure("cgm", dtype="float64", forgetting=1, **solver))
        reference.set_profile(changed)
        reference.step(random_samples(plan, COUNT + 1, missing=1)[-1])
        thetas.append(reference.state.theta)
    close(*thetas)


def test_a_cascade_follows_its_closed_form_and_catches_up_over_a_gap():
    plan = Plan(configure("pump", dtype="float64"))
    samples = random_samples(plan, 40, missing=0)
    samples["insulin_u"], samples["carbs_g"] = PROFILE.basal_u_per_hour * (5 / 60), 0
    samples["carbs_g"][0] = INPUT_UNITS[1]
    stepped, skipped = Reference(plan, PROFILE), Reference(plan, PROFILE)
    for sample in samples:
        stepped.step(sample)
    assert [skipped.step(sample) for sample in samples[[0, -1]]] == [Status.OK, Status.GAP]
    x, stages = 39 * plan.stages_per_step[1], plan.config.stages
    erlang = np.exp(-x) * np.cumprod([1, *(x / np.arange(1, stages))])
    close(stepped.state.cascade[stages : 2 * stages], erlang)
    close(skipped.state.cascade, stepped.state.cascade)


@pytest.mark.slow
def test_the_cyclic_ridge_keeps_an_idle_input_finite():
    plan = Plan(configure("full", P=4, Mu=2, Md=2, forgetting=0.9))
    samples = random_samples(plan, 1000)
    samples["carbs_g"] = 0  # a plain Sherman-Morrison inverse would grow by 0.81 ** -1000
    reference = run(plan.config, samples)[2]
    assert np.abs(reference.state.q_inverse).max() < 10 / plan.config.ridge
