"""The arithmetic of `auto`'s parts, against other implementations."""

import math

import cmaes
import minionpy
import numpy as np
import pytest
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Kernel as TheirKernel
from sklearn.gaussian_process.kernels import Matern

import hs_core as hs
from hs_core._stages._bayesian._gp import GaussianProcess
from hs_core._stages._bayesian._hyperparameters import Hyperparameters
from hs_core._stages._bayesian._kernel import Kernel
from hs_core._stages._bayesian._surrogate import Surrogate
from hs_core._stages._bayesian._targets import TrainingSet
from hs_core._stages._cma._stage import CMAES
from hs_core._stages._de._lsrtde import LSRTDE
from hs_core._stages._de._population import SuccessHistory
from hs_core._stages._stage import Steps

POINTS = np.random.default_rng(0).random((25, 3))
POINTS -= POINTS[0]
VALUES = np.sin(4 * POINTS[:, 0]) + POINTS[:, 1] * POINTS[:, 2]
MATRIX = np.array([[1.0, 0.3, 0.0], [-0.2, 0.8, 0.1], [0.0, 0.4, 1.5]])
LOGS = np.array([-5.0, -1.0, -2.0, 0.5, -3.0, 0.3, -0.2, 0.0])
NOISE, SCALE = math.exp(LOGS[0]), 0.25


class Reference(TheirKernel):
    """Our kernel, from scikit-learn's. `owners` is each feature's variable."""

    def __init__(self, matrix=MATRIX, logs=LOGS, owners=(0, 1, 2)):
        self.matrix, self.logs, self.owners = matrix, logs, owners

    def __call__(self, a, b=None, eval_gradient=False):
        b, owners = a if b is None else b, list(self.owners)
        matrix = self.matrix if len(owners) == 3 else np.diag(self.matrix.diagonal()[owners])
        angular, rough, trend = np.exp(self.logs[1:4])
        lengths = 3 * np.exp(self.logs[4] + self.logs[5:])[owners] / SCALE
        shape = Matern(nu=2.5)(a @ matrix, b @ matrix)
        shape += angular * Matern(math.sqrt(3 / 5), nu=1.5)(a @ matrix, b @ matrix)
        bowl = np.outer((a**2).sum(axis=1), (b**2).sum(axis=1)) / 3
        quadratic = a @ b.T + 0.15 * a**2 @ b.T**2 + 0.15 * bowl
        return shape + rough * Matern(lengths, nu=1.5)(a, b) + trend / 3 * quadratic

    def diag(self, a):
        return self(a).diagonal().copy()

    def is_stationary(self):
        return False


def model(matrix=MATRIX, logs=LOGS, owners=(0, 1, 2), points=POINTS):
    learned = Hyperparameters(3, 3)
    learned.matrix, learned.logs = matrix, logs
    kernel = Kernel(learned, np.array(owners), SCALE)
    return GaussianProcess(kernel, points, VALUES[:, None], warp=False)


def log_likelihood(matrix, logs, owners, points):
    """With the signal's variance at its most likely value."""
    kernel = Reference(matrix, logs, owners)(points) + math.exp(logs[0]) * np.eye(len(points))
    y = VALUES - VALUES.max()
    variance = y @ np.linalg.solve(kernel, y) / len(y)
    return stats.multivariate_normal(cov=variance * kernel).logpdf(y)


def test_predictions_are_scikit_learns():
    ours, probes = model(), np.random.default_rng(1).random((10, 3))
    theirs = GaussianProcessRegressor(Reference(), alpha=NOISE, optimizer=None)
    theirs.fit(POINTS, VALUES - VALUES.max())
    mean, deviation = theirs.predict(probes, return_std=True)
    our_mean, our_deviation = ours.predict(probes)
    assert our_mean[:, 0] == pytest.approx(mean + VALUES.max())
    assert our_deviation[:, 0] == pytest.approx(deviation * math.sqrt(ours.variance[0]))


@pytest.mark.parametrize("one_hot", [False, True])
def test_the_likelihoods_gradients_match_finite_differences(one_hot):
    matrix, data = MATRIX, ((0, 1, 2), POINTS)
    if one_hot:
        categories = 0.3 * np.eye(3)[np.arange(25) % 3]
        matrix = np.diag(MATRIX.diagonal())
        data = (0, 1, 2, 2, 2), np.hstack((POINTS[:, :2], categories))
    by_matrix, by_logs = model(matrix, LOGS, *data).gradients()
    step, base = 1e-6, log_likelihood(matrix, LOGS, *data)
    slopes = [
        (log_likelihood(matrix, LOGS + move, *data) - base) / step for move in step * np.eye(8)
    ]
    assert by_logs == pytest.approx(slopes, rel=1e-3, abs=1e-4)
    for index in range(0, 9, 4 if one_hot else 1):
        change = np.eye(9)[index].reshape(3, 3)
        slope = (log_likelihood(matrix + step * matrix @ change, LOGS, *data) - base) / step
        assert by_matrix.flat[index] == pytest.approx(slope, rel=1e-3, abs=1e-4)


def test_surprises_are_leave_one_out_residuals():
    residuals, y = [], VALUES - VALUES.max()
    for row in range(len(POINTS)):
        others = np.arange(len(POINTS)) != row
        theirs = GaussianProcessRegressor(Reference(), alpha=NOISE, optimizer=None)
        theirs.fit(POINTS[others], y[others])
        mean, deviation = theirs.predict(POINTS[[row]], return_std=True)
        residuals.append((y[row] - mean[0]) / math.sqrt(deviation[0] ** 2 + NOISE))
    expected = np.array(residuals) / (1.48 * np.median(np.abs(residuals)))
    assert model().surprises() == pytest.approx(expected)


def test_the_curvature_matches_finite_differences():
    fitted, inverse = model(logs=LOGS - 50 * np.eye(8)[2]), np.linalg.inv(MATRIX)  # no roughness
    gradient, hessian = fitted.curvature(inverse)
    for move in 1e-4 * np.random.default_rng(3).standard_normal((6, 3)):
        before, here, after = fitted.predict(np.outer([-1, 0, 1], move @ inverse))[0][:, 0]
        assert gradient @ move == pytest.approx((after - before) / 2, rel=1e-3)
        assert move @ hessian @ move == pytest.approx(before - 2 * here + after, rel=1e-2)


def test_merit_is_the_expected_improvement():
    run, rng = hs.HarmonySearch([(0, 1)] * 3)._run, np.random.default_rng(2)
    zeros, constraints = np.zeros(25), np.full(25, None)
    results = TrainingSet(POINTS, VALUES[:, None], zeros, constraints, zeros > 0, np.zeros((25, 0)))
    surrogate = Surrogate(run, results, Hyperparameters(3, 3), steps=5)
    probes = surrogate.elite[0] + 0.1 * rng.standard_normal((8, 3))
    mean, deviation = (part[:, 0] for part in surrogate.gp.predict(surrogate._features(probes)))
    deviation = surrogate.exploration * deviation
    z = (surrogate.incumbent - mean) / deviation
    expected = deviation * (z * stats.norm.cdf(z) + stats.norm.pdf(z))
    assert np.exp(surrogate.log_ei(probes)) == pytest.approx(expected * math.sqrt(2 * math.pi))


def test_the_covariance_stage_keeps_pace_with_cma_es():
    matrix = stats.ortho_group.rvs(8, random_state=1) * np.geomspace(1, 100, 8)

    def cost(x):
        return float(np.sum(((x - 0.3) @ matrix) ** 2))

    def ours(seed):
        run, rng = hs.HarmonySearch([(0, 1)] * 8)._run, np.random.default_rng(seed)
        run.memory.offer(np.zeros(8), (0.0, math.inf))
        stage = CMAES(run, np.full(8, 0.5), Steps(0.1), 10)
        while cost(stage.gaussian.mean) > 1e-10:
            for x, note in zip(*stage.propose(run, rng), strict=True):
                stage.observe(run, hs.Observation(x, (0.0, cost(x))), note)
        return stage.gaussian.generation

    def theirs(seed):
        strategy = cmaes.CMA(np.full(8, 0.5), 0.1, seed=seed, population_size=10)
        while cost(strategy.mean) > 1e-10:
            strategy.tell([(x, cost(x)) for x in [strategy.ask() for _ in range(10)]])
        return strategy.generation

    generations = [np.mean([optimize(seed) for seed in range(3)]) for optimize in (ours, theirs)]
    assert generations[0] == pytest.approx(generations[1], rel=0.2)


def test_the_turnover_stage_beats_l_srtde_on_a_short_run():
    problem, budget = hs.problems.get("cec2014/f9", dim=10), 20_000

    def ours(seed):
        run, rng = hs.HarmonySearch(problem.bounds)._run, np.random.default_rng(seed)
        stage = LSRTDE(run, budget)
        while not stage.reason:
            points, notes = stage.propose(run, rng)
            for x, value, note in zip(points, problem(points), notes, strict=True):
                run.evaluations += 1
                stage.observe(run, hs.Observation(x, (0.0, value)), note)
        return stage.scores[0, 1]

    def theirs(seed):
        bounds, rows = [(-100, 100)] * 10, lambda x: problem(np.array(x)).tolist()
        return minionpy.LSRTDE(rows, bounds, maxevals=budget, seed=seed).optimize().fun

    errors = [np.mean([run(seed) - 900 for seed in range(5)]) for run in (ours, theirs)]
    assert errors[0] < errors[1] / 2  # its memory is sized for a longer run


def test_rates_move_halfway_to_the_weighted_lehmer_mean():
    rates = SuccessHistory()
    rates.learn(np.array([0.2, 0.6, 0.9]), np.array([0.1, 0.5, 1.0]), gains=np.array([3.0, 1.0, 0]))
    assert rates.fs[0] == pytest.approx((0.3 + (3 * 0.04 + 0.36) / (3 * 0.2 + 0.6)) / 2)
    assert rates.crs[0] == pytest.approx((0.8 + (0.03 + 0.25) / (0.3 + 0.5)) / 2)
