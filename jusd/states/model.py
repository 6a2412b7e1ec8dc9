"""The model's parameters, and what they predict.

With ``a`` the whitener and ``μ`` the levels, ``k`` samples after a jump of ``Δ`` from state i to j,

    Σ_h a_h y_{t−h}  ~  Normal(μ_i Σ a + response_k Δ,  variances_j + jitter_k Δ²),

and once the jump has settled, Normal(μ_j Σ a, variances_j).
So the noise is autoregressive, and a jump may have any shape: sharp, or smeared by a filter.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from jusd.states.histories import Histories, histories
from jusd.states.kernels import FREEDOM, RAW, WHITE

#: The whitener's own response is followed for this many samples.
_SETTLING = 400
#: The most samples for which a jump is followed.
MOST_MEMORY = 16
#: The variance of Student's noise, over its squared scale.
HEAVY_VARIANCE = FREEDOM / (FREEDOM - 2)
_HEAVY_PEAK = math.lgamma(FREEDOM / 2 + 0.5) - math.lgamma(FREEDOM / 2) - math.log(FREEDOM / 2) / 2
#: No transition is ever ruled out, so that the recursions always have somewhere to go.
LEAST_PROBABILITY = 1e-10


@dataclass(frozen=True, eq=False)
class Model:
    #: For each state. States whose levels are exactly equal stay so, and share a variance.
    levels: np.ndarray
    #: Of the whitened noise, in each state.
    variances: np.ndarray
    #: The probabilities for one sample; row i is from state i.
    transitions: np.ndarray
    #: 1, and then minus the autoregressive coefficients.
    whitener: np.ndarray
    #: The whitened signal at each of the samples after a unit jump, until it has settled.
    response: np.ndarray
    #: The variance about ``response``: a jump falls anywhere between two samples.
    jitter: np.ndarray
    #: Whether the whitened noise is Student's. The variances are then its squared scales.
    heavy: bool = False

    @property
    def n_states(self) -> int:
        return self.levels.size

    @cached_property
    def ranks(self) -> np.ndarray:
        """The number of each state's level, counted from the lowest."""
        return np.unique(self.levels, return_inverse=True)[1]

    @property
    def n_levels(self) -> int:
        return int(self.ranks.max()) + 1

    @property
    def membership(self) -> np.ndarray:
        """(states, levels): 1 where the state has that level."""
        return np.eye(self.n_levels)[self.ranks]

    @property
    def order(self) -> int:
        return self.whitener.size - 1

    @property
    def memory(self) -> int:
        return self.response.size

    @property
    def n_parameters(self) -> int:
        jump = 2 * self.memory if self.n_states > 1 else 0
        return self.n_states * (self.n_states - 1) + 2 * self.n_levels + self.order + jump

    @property
    def nodes(self) -> Histories:
        return histories(self.n_states, self.memory)

    @cached_property
    def jumps(self) -> np.ndarray:
        """(nodes, memory): the jump that each node made that many samples ago."""
        states, ages, origins = self.nodes
        heights = self.levels[states] - self.levels[origins]
        return heights[:, None] * (ages[:, None] == np.arange(self.memory))

    @cached_property
    def node_variances(self) -> np.ndarray:
        return self.variances[self.nodes.states] + self.jumps**2 @ self.jitter

    @cached_property
    def node_means(self) -> np.ndarray:
        settled = self.levels[self.nodes.origins] * self.whitener.sum()
        return settled + self.jumps @ self.response

    @cached_property
    def node_heights(self) -> np.ndarray:
        """The signal itself, not whitened, at each node."""
        return self.levels[self.nodes.origins] + self.jumps @ self.rise[: self.memory]

    def whitened_step(self, length: int) -> np.ndarray:
        return np.append(self.response, np.full(length, self.whitener.sum()))[:length]

    @cached_property
    def rise(self) -> np.ndarray:
        """The signal after a unit jump."""
        return lfilter([1.0], self.whitener, self.whitened_step(_SETTLING))

    @property
    def half_rise(self) -> float:
        """When the signal passes half of a jump, in samples after the first in the new state."""
        rise = np.append(0.0, self.rise[: self.memory + self.order + 1])
        k = int(np.argmax(rise >= 0.5))
        return k - 1 - (rise[k] - 0.5) / (rise[k] - rise[k - 1]) if k else -0.5

    @cached_property
    def noise_gain(self) -> float:
        """The noise's variance over that of the whitened noise."""
        impulse = lfilter([1.0], self.whitener, np.eye(1, _SETTLING)[0])
        return float(impulse @ impulse)

    @property
    def deviations(self) -> np.ndarray:
        return np.sqrt(self.variances * self.noise_gain * (HEAVY_VARIANCE if self.heavy else 1))

    @property
    def mean_dwells(self) -> np.ndarray:
        return 1 / np.maximum(1 - np.diag(self.transitions), LEAST_PROBABILITY)

    @cached_property
    def emissions(self) -> np.ndarray:
        """For each kind of sample and node: the mean, 1 / (2 variance), and the log peak."""
        # Raw samples are taken as independent, so their variance must be that of long sums.
        widening = max(self.noise_gain, 1 / max(self.whitener.sum() ** 2, 1 / _SETTLING))
        table = np.zeros((3, 3, self.nodes.states.size))
        for kind, means, variances in (
            (WHITE, self.node_means, self.node_variances),
            (RAW, self.node_heights, self.node_variances * widening),
        ):
            table[kind] = means, 0.5 / variances, -0.5 * np.log(2 * np.pi * variances)
        table[[WHITE, RAW], 2] += _HEAVY_PEAK * self.heavy
        return table

    def lumped_counts(self, counts: np.ndarray) -> np.ndarray:
        return self.membership.T @ counts @ self.membership

    def lumped(self, counts: np.ndarray) -> "Model":
        """With one state for each level, rising, and the transitions of these expected counts."""
        model = self.keeping(self.membership.argmax(axis=0))
        return replace(model, transitions=as_probabilities(self.lumped_counts(counts)))

    def keeping(self, states: np.ndarray) -> "Model":
        """The model with these states, in this order. One may be listed twice."""
        return replace(
            self,
            levels=self.levels[states],
            variances=self.variances[states],
            transitions=as_probabilities(self.transitions[np.ix_(states, states)]),
        )


def as_probabilities(counts: np.ndarray) -> np.ndarray:
    counts = counts + 1e-300
    shares = np.maximum(counts / counts.sum(axis=1, keepdims=True), LEAST_PROBABILITY)
    return shares / shares.sum(axis=1, keepdims=True)
