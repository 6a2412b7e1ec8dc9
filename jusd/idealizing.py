"""From recordings to states, dwell times and rates."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from jusd.filters.bessel import Bessel
from jusd.fitting import fit
from jusd.results.idealization import Idealization
from jusd.results.sweeps import Sweeps
from jusd.states import solving
from jusd.states.cleaning import first_cleanings
from jusd.states.doubts import doubts
from jusd.states.inference import retimed
from jusd.states.inputs import check_enough, named_traces
from jusd.states.kinetics import kinetics
from jusd.states.samples import centre_and_scale, joined, long_gaps
from jusd.support import checks, workers
from jusd.support.errors import ConvergenceWarning, ModelWarning
from jusd.trace import Trace

#: Time and memory grow as the square of the number of states.
_MOST_STATES = 20
#: The fit only suggests levels, so a strict critical value serves, and nothing is simulated.
_CRITICAL_VALUE = 2.5


def idealize(
    y: Any,
    n_states: int | None = None,
    *,
    filter: Bessel | None = None,
    allow: str | Iterable[str] = (),
    nan_policy: str = "raise",
    rate: float | None = None,
) -> Idealization:
    """Assign each sample to one of a few recurring levels, and estimate the rates between them.

    It fits a hidden Markov model with autoregressive noise, a variance for each state, and a jump
    whose shape is learned. Nothing in it is random. The result rests on that model: unlike
    ``fit``, it makes no promise on the chance of a false jump.

    Parameters
    ----------
    y
        One trace, as for ``fit``. Or several that share their states and rates: a list or dict of
        them, a 2-D array with one per row, or a DataFrame with one per column.
    n_states
        The number of levels. By default it has the best BIC among the models whose levels can be
        told apart.
    filter
        The low-pass filter that smeared the signal. Its response is one of the starts for the
        jump's shape, and dwells are then timed from before its delay.
    allow
        Any of ``"hum"``, ``"drift"``, ``"uneven"`` and ``"outliers"``, or ``"auto"`` for all.
        Uneven noise is always allowed for.
    nan_policy
        ``"raise"``, or ``"omit"`` to carry the states across missing samples.
    rate
        Samples per second. It overrides a recording's own, and a pandas index.

    Warns
    -----
    ModelWarning
        When the data contradict the model, as when the levels do not recur.
    ConvergenceWarning
        When the estimates were still moving at the last round.
    """
    allowed, traces, sweeps = _accept(y, n_states, filter, allow, nan_policy, rate)
    centre, scale = centre_and_scale(traces)
    raw = joined([(trace - centre) / (scale or 1.0) for trace in traces])

    with workers.progress_bar("idealizing", 0) as bar:
        solver = solving.Solver(n_states, filter, _segment, lambda samples: bar.update())
        faults = checks.FAULTS if checks.AUTO in allowed else allowed
        solution = solver.solve(first_cleanings(raw, faults))
        model = solution.model
        rates, intervals = kinetics(model, solution.counts, solution.samples)
        findings = doubts(solution, n_states is None, _segment)

    for finding in findings:
        warnings.warn(finding, ModelWarning, stacklevel=2)
    if not solution.converged:
        findings += (
            f"the model had not converged after {solving.MOST_ROUNDS} rounds, so its rates are "
            "unreliable; try a smaller n_states",
        )
        warnings.warn(findings[-1], ConvergenceWarning, stacklevel=2)

    paths = [retimed(path, model, filter) for path in raw.split(solution.decoded.path)]
    visits = np.bincount(np.concatenate(paths)[raw.observed], minlength=model.n_states)
    return Idealization(
        levels=centre + scale * model.levels,
        occupancy=visits / visits.sum(),
        paths=tuple(paths),
        rates=rates * sweeps.rate,
        rate_intervals=intervals * sweeps.rate,
        warnings=findings,
        _deviations=scale * model.deviations,
        _sweeps=sweeps,
        _gaps=tuple(map(long_gaps, traces)),
        _filter=filter,
        _allow=allowed,
        _chosen=n_states is None,
        _outliers=int(solution.cleaning.outliers.sum()),
        _values=tuple(raw.split(centre + scale * (raw.values - solution.cleaning.baseline))),
    )


def _segment(values: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return fit(values, q=_CRITICAL_VALUE, scales="dyadic").fitted


def _accept(
    y: Any, n_states: Any, filter: Any, allow: Any, nan_policy: Any, rate: Any
) -> tuple[tuple[str, ...], list[np.ndarray], Sweeps]:
    if n_states is not None and checks.as_count(n_states, "n_states", 1) > _MOST_STATES:
        raise ValueError(
            f"n_states = {n_states} is above the limit of {_MOST_STATES}; for so many levels use "
            "jusd.fit"
        )
    if filter is not None and not isinstance(filter, Bessel):
        raise TypeError(f"filter must be a jusd.Bessel(poles, cutoff), not {filter!r}")
    allowed, nan_policy = checks.as_allowed(allow), checks.as_nan_policy(nan_policy)
    rate = None if rate is None else checks.as_positive(rate, "rate, in samples per second,")
    named, traces = named_traces(y), []
    for name, each in named:
        try:
            traces.append(Trace.from_input(each, rate, nan_policy))
        except (TypeError, ValueError) as error:
            if each is y:
                raise
            raise type(error)(f"trace {name!r}: {error}") from error
    values = [trace.values for trace in traces]
    check_enough(values, n_states or 1)
    return allowed, values, Sweeps.shared([name for name, _ in named], [t.labels for t in traces])
