"""The noise estimators as a tool of their own: the public functions and their input checks."""

import warnings
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from jusd.noise import differences, factor, moments, repair, toeplitz
from jusd.support import checks
from jusd.support.errors import ConvergenceWarning

#: A given autocovariance may lie this far from a valid one, as a share of its norm.
_SLIGHTLY_INVALID_SHARE = 0.05
_MAX_MATRIX_SIZE = 5000

Value = TypeVar("Value", float, np.ndarray)


@dataclass(frozen=True, eq=False)
class Moments(Generic[Value]):
    """The exact error of an estimator: numbers, or read-only arrays with one value per lag."""

    mean: Value
    bias: Value
    variance: Value

    @property
    def standard_error(self) -> Value:
        """``sqrt(variance)``."""
        return self.variance**0.5

    @property
    def mse(self) -> Value:
        """The mean squared error, ``bias² + variance``."""
        return self.bias**2 + self.variance


def autocovariance(
    y: ArrayLike,
    m: int,
    method: str = "optimal",
    *,
    d: float | None = None,
    correlation: bool = False,
) -> np.ndarray:
    """Estimate the noise's autocovariance at lags 0 … m, without estimating the signal.

    With ``k = m + 1``, and means over every ``i`` at which the terms exist::

        δ(h) = mean((y[i] − y[i+h])²) / 2
        G(d) = mean((y[i] − (1 + d) y[i+k] + d y[i+2k])²) / (2 (1 + d + d²))

    Parameters
    ----------
    y
        A signal, which may jump, plus stationary noise.
    m
        The last lag at which the noise is correlated.
    method
        ``"optimal"``: ``γ_0 = G(1)`` and ``γ_h = G(d_h) − δ(h)``, where ``d_h`` gives the least
        bias from jumps: 1 if ``3h < 2k``, else ``(h + sqrt(h² − 4 (k − h)²)) / (2 (k − h))``.

        ``"herrmann"``: ``γ_0 = G(1)`` and ``γ_h = ((1 + a² + b²) γ_0 − mean(D²)) / (2a)``, where
        ``D = y[i] − a y[i−h] − b y[i+k]``, ``a = k / (h + k)`` and ``b = 1 − a``.

        The others take ``γ_h = γ_0 − δ(h)``. Their ``γ_0`` is ``δ(k)`` for
        ``"muller-stadtmuller"``, ``G(0)`` for ``"rice"``, and the mean of ``δ(l)`` over
        ``n^0.4 ≤ l ≤ sqrt(n)`` for ``"hall-van-keilegom"``.
    d
        One weight to use at every lag in place of the optimal ones.
    correlation
        Divide the estimates by that of ``γ_0``.

    Returns
    -------
    numpy.ndarray
        The ``m + 1`` values as estimated. They need not be a valid autocovariance;
        ``nearest_autocovariance`` makes them one.
    """
    series = checks.as_series(y)
    estimate = _evaluate(_as_formulas(method, series.size, m, d), series)
    if not correlation:
        return estimate
    if estimate[0] == 0:
        raise ValueError(
            "the estimated variance is zero, so there are no correlations; "
            "pass a series with noise, or use correlation=False"
        )
    return estimate / estimate[0]


def difference_estimate(y: ArrayLike, weights: ArrayLike, gap: int) -> float:
    """The difference estimator of any order: ``mean((Σ_j w_j y[i + j gap])²) / Σ_j w_j²``.

    With ``gap > m`` this estimates ``γ_0``. With weights ``(1, −1)`` it estimates ``γ_0 − γ_gap``.
    The ``weights`` must sum to zero, so that a constant signal drops out. Rounded ones that nearly
    do are centred first.
    """
    series = checks.as_series(y)
    return float(_evaluate([_as_difference(weights, gap, series.size)], series)[0])


def autocovariance_moments(
    signal: ArrayLike,
    gamma: ArrayLike,
    m: int | None = None,
    method: str = "optimal",
    *,
    d: float | None = None,
) -> Moments[np.ndarray]:
    """The exact bias and variance of ``autocovariance(signal + noise, m, method, d=d)``.

    Each estimate is a quadratic form ``y'Ay``. With the signal ``f``, and Gaussian noise of
    covariance matrix ``Σ``::

        mean = f'Af + tr(AΣ)        variance = 4 (Af)'Σ(Af) + 2 tr(AΣAΣ)

    The mean holds for any stationary noise. The signal may have any shape.

    Parameters
    ----------
    signal
        The signal without noise, one value per sample. Use ``numpy.zeros(n)`` for none.
    gamma
        The noise's autocovariance from lag 0 on. For the standard errors of an estimate, pass
        that estimate after ``nearest_autocovariance``.
    m
        The order that the estimator assumes, by default the last lag of ``gamma``. A smaller
        one shows the bias from ignoring the later lags.
    method, d
        As for ``autocovariance``.
    """
    series, lags = checks.as_series(signal, "signal"), as_autocovariance(gamma)
    formulas = _as_formulas(method, series.size, lags.size - 1 if m is None else m, d)
    mean = moments.mean(formulas, series, lags)
    truth = np.pad(lags, (0, mean.size))[: mean.size]
    fields = mean, mean - truth, moments.variance(formulas, series, lags)
    for field in fields:
        field.flags.writeable = False
    return Moments(*fields)


def difference_moments(
    signal: ArrayLike, gamma: ArrayLike, weights: ArrayLike, gap: int
) -> Moments[float]:
    """The exact bias and variance of ``difference_estimate(signal + noise, weights, gap)``.

    The bias is ``mean − γ_0``. ``autocovariance_moments`` gives the formulas and the arguments.
    """
    series, lags = checks.as_series(signal, "signal"), as_autocovariance(gamma)
    formulas = [_as_difference(weights, gap, series.size)]
    mean = float(moments.mean(formulas, series, lags)[0])
    return Moments(mean, mean - float(lags[0]), float(moments.variance(formulas, series, lags)[0]))


def nearest_autocovariance(gamma: ArrayLike) -> np.ndarray:
    """Return the valid autocovariance that is nearest to the values ``gamma`` at lags 0 … m.

    It minimises ``(x_0 − γ_0)² + 2 Σ (x_k − γ_k)²`` among the sequences whose spectrum
    ``x_0 + 2 Σ x_k cos(k w)`` is nowhere negative. A valid ``gamma`` comes back unchanged.
    """
    return repair.project(checks.as_lags(gamma))


def nearest_toeplitz(
    matrix: ArrayLike,
    m: int | None = None,
    *,
    tolerance: float = 1e-8,
    max_iterations: int = 5000,
) -> np.ndarray:
    """Return the nearest positive semidefinite Toeplitz matrix that is zero beyond lag ``m``.

    Nearest is in the Frobenius norm. From ``P = matrix`` and ``C = 0``, the projections onto the
    two sets alternate, with Dykstra's correction ``C`` and with momentum::

        R = P − C,    X = semidefinite(R),    C = X − R,    P = banded_toeplitz(X)

    Each step costs ``n³``. For a long series use ``nearest_autocovariance``, the large-n limit.

    Parameters
    ----------
    matrix
        A square matrix. If it is not symmetric, its symmetric part has the same projection.
    m
        The last lag to keep. By default the band of ``matrix`` is kept.
    tolerance
        Stop when ``X`` and ``P`` differ by this share of the norm of the banded input.
    max_iterations
        Stop after this many steps with a ``ConvergenceWarning``. The result is still banded,
        Toeplitz and positive semidefinite, but not the nearest.
    """
    square = _as_square(matrix)
    band = toeplitz.bandwidth(square) if m is None else checks.as_count(m, "m", 0)
    limit = checks.as_positive(tolerance, "tolerance")
    steps = checks.as_count(max_iterations, "max_iterations", 1)
    nearest, distance = toeplitz.alternate(square, min(band, len(square) - 1), limit, steps)
    if distance > limit:
        warnings.warn(
            f"nearest_toeplitz did not converge in {steps} iterations (at {distance:.1e}, with a "
            f"tolerance of {limit:.1e}), so the result is valid but may not be the nearest; "
            "raise max_iterations or tolerance, or use jusd.nearest_autocovariance",
            ConvergenceWarning,
            stacklevel=2,
        )
    return nearest


def ma_coefficients(gamma: ArrayLike) -> np.ndarray:
    """Return moving-average weights ``θ_0 … θ_m`` with ``Σ_j θ_j θ_{j+k} = γ_k``.

    White noise of variance 1, convolved with ``θ``, has the autocovariance ``gamma``. Of the
    weights that do so, these are the minimum-phase ones, with ``θ_0 > 0``.

    A slightly invalid ``gamma``, such as a filter's after rounding or truncation, is first
    replaced by ``nearest_autocovariance(gamma)``. One that this changes by over 5% is refused.
    """
    return factor.moving_average(repair.project(as_autocovariance(gamma)))


def as_autocovariance(gamma: Any, name: str = "gamma") -> np.ndarray:
    """Return the values of ``gamma`` as given, unless they are far from any autocovariance."""
    lags = checks.as_lags(gamma, name)
    if lags[0] <= 0:
        raise ValueError(
            f"{name} starts with the variance, which must be greater than zero, not {lags[0]:g}; "
            "pass the autocovariances at lags 0, 1, ..., m in that order"
        )
    unit = lags / np.abs(lags).max()
    dip = -repair.lowest_spectrum(unit)
    allowed = _SLIGHTLY_INVALID_SHARE * repair.norm(unit)
    # The distance lies between dip / sqrt(2m + 1) and dip, which mostly saves the projection.
    if dip > allowed and (
        dip > allowed * np.sqrt(2 * unit.size - 1)
        or repair.norm(repair.project(unit) - unit) > allowed
    ):
        raise ValueError(
            f"{name} is far from a valid autocovariance: its spectrum is negative, down to "
            f"{-dip / unit[0]:.2g} times the variance, so no noise has these values and zeros "
            f"after lag {lags.size - 1}; include the later lags if it was cut short, or pass "
            f"jusd.nearest_autocovariance({name})"
        )
    return lags


def _as_formulas(method: Any, n: int, m: Any, d: Any) -> list[differences.Formula]:
    order = checks.as_order(m)
    checks.as_choice(method, "method", differences.METHODS)
    if d is not None and method != "optimal":
        raise ValueError(
            f"method {method!r} has no free weight d; leave d out, or use method='optimal'"
        )
    checks.check_long_enough(n, order, differences.least_length(method, order))
    return differences.formulas(method, n, order, None if d is None else checks.as_real(d, "d"))


def _as_difference(weights: Any, gap: Any, n: int) -> differences.Formula:
    values = checks.as_series(weights, "weights")
    step = checks.as_count(gap, "gap", 1)
    if not values.any():
        raise ValueError("weights are all zero; pass differences such as (1, -1) or (1, -2, 1)")
    # Published weights are rounded, commonly to four decimals.
    if abs(values.sum()) > 1e-3 * np.abs(values).sum():
        raise ValueError(
            f"weights must sum to zero for the signal to drop out, but sum to {values.sum():g}; "
            "subtract their mean"
        )
    if n <= (values.size - 1) * step:
        raise ValueError(
            f"the series is too short: {n} samples, where {values.size} weights with gap {step} "
            f"span {(values.size - 1) * step + 1}; use a longer series or a smaller gap"
        )
    return {differences.evenly_spaced((values - values.mean()).tolist(), step): 1.0}


def _as_square(matrix: Any) -> np.ndarray:
    remedy = "for values at lags 0 to m use jusd.nearest_autocovariance"
    try:
        square = np.asanyarray(matrix)
    except ValueError as error:
        raise ValueError("matrix has rows of different lengths; pass a square matrix") from error
    if square.ndim != 2 or square.shape[0] != square.shape[1]:
        raise ValueError(f"matrix must be square, but has shape {square.shape}; {remedy}")
    if len(square) > _MAX_MATRIX_SIZE:
        raise ValueError(
            f"matrix has {len(square):,} rows, above the limit of {_MAX_MATRIX_SIZE:,}; {remedy}"
        )
    return checks.as_series(square.reshape(-1, 1), "matrix (read row by row)").reshape(square.shape)


def _evaluate(formulas: list[differences.Formula], series: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        estimate = differences.evaluate(formulas, series)
    if not np.isfinite(estimate).all():
        raise ValueError("y varies so much that its squares overflow; express it in a larger unit")
    return estimate
