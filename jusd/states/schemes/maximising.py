"""Find a scheme's most likely rates, by quasi-Newton steps on their logarithms."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import OptimizeResult, minimize

from jusd.states.learning import Tick
from jusd.states.schemes.evidence import Evidence
from jusd.states.schemes.graph import Graph
from jusd.states.schemes.likelihood import Likelihood, occupancies

#: Per sample. The samples cannot tell faster rates apart, so beyond it a penalty sets in.
FASTEST = 3.0
#: Each link is credited with this many transitions. A log rate that sank for ever could not
#: return, and would hide that other rates can be traded against it.
_PSEUDOCOUNT = 0.01
#: The precision of a weak prior on the tilts, which keeps them finite.
_TILT_PRECISION = 0.04
MOST_STEPS, _LEG = 300, 50
#: A search ends when a step gains less than this, in nats.
FINE, ROUGH = 5e-4, 2e-2
_NUDGE = 1e-5


def unresolved(rates: np.ndarray) -> np.ndarray:
    """The states that last less than a sample. They can stand for outliers, or a jump's shape."""
    return rates.sum(axis=1) > 1.0


class Fit(NamedTuple):
    graph: Graph
    #: Per sample, from the row's state to the column's.
    rates: np.ndarray
    #: The log odds, over those of equilibrium, with which a stretch starts in each state; or None.
    tilts: np.ndarray | None = None
    log_likelihood: float = -np.inf
    converged: bool = False

    @property
    def n_unresolved(self) -> int:
        return int(np.count_nonzero(unresolved(self.rates)))

    def reordered(self, order: np.ndarray) -> "Fit":
        pairs = np.ix_(order, order)
        graph = Graph(self.graph.ranks[order], self.graph.links[pairs], self.graph.driven)
        tilts = None if self.tilts is None else self.tilts[order]
        return self._replace(graph=graph, rates=self.rates[pairs], tilts=tilts)

    def briefest_first(self, orders: np.ndarray) -> "Fit":
        """In that one of ``orders`` which gives the earliest letters to the briefest states."""
        return self.reordered(orders[np.lexsort(-self.rates.sum(axis=1)[orders].T[::-1])[0]])


class Objective:
    """Minus the penalised log-likelihood, at a point: the scheme's parameters, then any tilts."""

    def __init__(self, evidence: Evidence, start: Fit, tick: Tick) -> None:
        self.start, self._tick = start, tick
        self._likelihood = Likelihood(evidence, start.graph.ranks)
        self._tilts = np.zeros(0) if start.tilts is None else start.tilts
        graph = start.graph
        #: From a point to the links' log rates.
        self.design = np.pad(graph.basis, ((0, 0), (0, self._tilts.size)))
        logs = np.log(start.rates[graph.links].clip(1e-12, FASTEST))
        self.origin = np.append(logs @ graph.basis, self._tilts)

    def fit_at(self, point: np.ndarray) -> Fit:
        graph = self.start.graph
        rates = np.zeros(graph.links.shape)
        rates[graph.links] = np.exp((self.design @ point).clip(-40, 5))
        tilts = point[graph.n_parameters :].clip(-30, 30) if self._tilts.size else None
        return Fit(graph, rates, tilts)

    def penalty(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        logs, tilts = self.design @ point, point[self.start.graph.n_parameters :]
        excess = np.maximum(logs - np.log(FASTEST), 0.0)
        slopes = (2 * excess - _PSEUDOCOUNT) @ self.design
        slopes[point.size - tilts.size :] += _TILT_PRECISION * tilts
        value = excess @ excess - _PSEUDOCOUNT * logs.sum() + _TILT_PRECISION * tilts @ tilts / 2
        return float(value), slopes

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        graph, rates, tilts = self.fit_at(point)[:3]
        found = self._likelihood(rates, np.zeros(graph.size) if tilts is None else tilts)
        self._tick(self._likelihood.evidence.steps.size)
        slopes = np.append(
            (found.rates * rates)[graph.links] @ graph.basis, found.tilts[: self._tilts.size]
        )
        penalty, pull = self.penalty(point)
        return penalty - found.log_likelihood, pull - slopes

    def information(self, point: np.ndarray) -> np.ndarray:
        """The curvature if every transition were seen. It is a cheap guess at the true one."""
        graph, rates = self.fit_at(point)[:2]
        counts = self._likelihood.evidence.n_samples * occupancies(rates)[:, None] * rates
        curvature = graph.basis.T * (counts[graph.links] + 1) @ graph.basis
        return block_diag(curvature, 10 * np.eye(self._tilts.size))

    def curvature(self, point: np.ndarray) -> np.ndarray:
        """By differences of the exact slopes."""
        slopes = self(point)[1]
        changes = np.array([self(point + step)[1] - slopes for step in _NUDGE * np.eye(point.size)])
        return (changes + changes.T) / (2 * _NUDGE)


def maximised(evidence: Evidence, start: Fit, tick: Tick, tolerance: float = FINE) -> Fit:
    objective = Objective(evidence, start, tick)
    point, value, converged = objective.origin, np.inf, False
    for _ in range(MOST_STEPS // _LEG):
        # The scales change as rates grow or vanish, so each leg takes them afresh.
        axes = np.linalg.inv(np.linalg.cholesky(objective.information(point))).T
        point, value, converged = descended(objective, point, axes, tolerance)
        if converged:
            break
    log_likelihood = objective.penalty(point)[0] - value
    return objective.fit_at(point)._replace(log_likelihood=log_likelihood, converged=converged)


def unit_axes(curvature: np.ndarray) -> np.ndarray:
    """The principal axes, each one standard error long but no longer than 1."""
    strengths, axes = np.linalg.eigh(curvature)
    return axes / np.sqrt(np.maximum(strengths, 1.0))


def descended(
    objective: Callable[[np.ndarray], tuple[float, np.ndarray]],
    point: np.ndarray,
    axes: np.ndarray,
    tolerance: float,
) -> tuple[np.ndarray, float, bool]:
    """The best point along the columns of ``axes``, its value, and whether the search settled."""
    if not axes.size:
        return point, objective(point)[0], True
    values: list[float] = []

    def along(moves: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes = objective(point + axes @ moves)
        return value, slopes @ axes

    def watch(intermediate_result: OptimizeResult) -> None:
        values.append(intermediate_result.fun)
        if len(values) > 2 and values[-3] - values[-1] < 2 * tolerance:
            raise StopIteration

    options = {"maxiter": _LEG, "maxcor": 25, "ftol": 0.0, "gtol": tolerance**0.5 / 4}
    found = minimize(
        along, np.zeros(axes.shape[1]), jac=True, method="L-BFGS-B", callback=watch, options=options
    )
    return point + axes @ found.x, float(found.fun), found.nit < _LEG
