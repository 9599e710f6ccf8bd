"""How to switch off each mechanism of `auto`, and the tuned tasks on which it should matter."""

from __future__ import annotations

import zlib
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np


def without_rules(*names: str) -> Any:
    """Takes out of the policy the rules with these recipes, or these kinds of `Again`."""
    from hs_core._portfolio._policy import POLICY

    kept = [rule for rule in POLICY if not {rule.build.__name__, rule.again.name} & set(names)]
    assert len(kept) < len(POLICY)
    return patch("hs_core._portfolio._auto.POLICY", kept)


class Removal(NamedTuple):
    """`target` is a private name in `auto`, or with no `stand_in`, recipes of its policy.

    `tasks` are patterns; without any, all are used.
    """

    target: str
    stand_in: Any
    suite: str
    budget: int | str
    tasks: tuple[str, ...] = ()

    def applied(self) -> Any:
        if self.stand_in is None:
            return without_rules(*self.target.split())
        return patch(f"hs_core._stages.{self.target}", self.stand_in)


def _nothing(*_: Any) -> None:
    return None


def _no_preference(surrogate: Any, points: np.ndarray) -> np.ndarray:
    return np.random.default_rng(zlib.crc32(points.tobytes())).random(len(points))


def _no_warp(model: Any, values: np.ndarray) -> np.ndarray:
    return (values - values.min()) / (np.ptp(values) or 1.0)


def _no_roughness(hyperparameters: Any) -> np.ndarray:
    return np.full(len(hyperparameters.matrix), 1e-6)  # which makes it a second noise term


def _no_penalties(values: np.ndarray) -> np.ndarray:
    return np.zeros(len(values), dtype=bool)


_SMALL = ("bbob-small", 100, ("*-5d*",))
_RUGGED = ("f1[5-9]*", "f2*")

REMOVALS = {
    "model": Removal("_bayesian._surrogate.Surrogate.log_ei", _no_preference, *_SMALL),
    "rotated-metric": Removal("_bayesian._hyperparameters._MOST_ROTATED_VARIABLES", 0, *_SMALL),
    "warp": Removal("_bayesian._gp.GaussianProcess._warp", _no_warp, *_SMALL),
    "roughness": Removal(
        "_bayesian._hyperparameters.Hyperparameters.rough_scales", _no_roughness, *_SMALL
    ),
    "early-exploration": Removal("_bayesian._surrogate._EARLY_EXPLORATION", 0.5, *_SMALL),
    "prior": Removal("_bayesian._acquisition._PRIOR_WEIGHT", 0.0, *_SMALL),
    "newton-steps": Removal("_bayesian._acquisition._NEWTON_CHANCE", 0, *_SMALL),
    "rival-categories": Removal(
        "_bayesian._stage.BayesianStage._rival_category", _nothing, "awkward", 100
    ),
    "pending": Removal(
        "_bayesian._surrogate.Surrogate.condition_on_pending", _nothing, "bbob-pending", 200
    ),
    "failure-model": Removal("_bayesian._failures._CAUTION", 0.0, "half-fails", 100),
    "penalties": Removal("_bayesian._targets.above_gap", _no_penalties, "penalty-growing", 100),
    "outliers": Removal(
        "_bayesian._surrogate.prominence", lambda _, values: np.zeros(len(values)), "outliers", 100
    ),
    "coordinate-search": Removal("coordinates", None, "many-optima", "1000D"),
    "quasi-newton": Removal("quasi_newton", None, "bbob-short", "250D"),
    "hessian-axes": Removal(
        "_quasi_newton._region._MOST_ROTATED", 0, "bbob-short", "250D", ("f1[0-4]*",)
    ),
    "wide-run": Removal("wide_cma", None, "bbob-short", "250D", _RUGGED),
    "narrowing": Removal("_cma._stage._STALL_FACTOR", 1.0, "bbob-short", "250D", _RUGGED),
    "sqp": Removal("quasi_newton", None, "g", 5000),
    "discrete-descent": Removal("descent", None, "mixed", "500D"),
    "rival-branches": Removal("NEW_BRANCH", None, "coupled", "500D"),
    "luck": Removal("_cma._noisy._LUCK", 1e100, "noise-coco", 3000, ("*cauchy",)),
    "growing-noise": Removal("_cma._noisy._CORRELATION", 2, "noise-coco", 3000, ("*gauss",)),
}
