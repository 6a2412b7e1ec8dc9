"""The noise estimators as a tool of their own: the public functions and their input checks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jusd import checks
from jusd.noise import differences, factor, repair

#: A given autocovariance may lie this far from a valid one, as a share of its norm.
_SLIGHTLY_INVALID = 0.05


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


def nearest_autocovariance(gamma: ArrayLike) -> np.ndarray:
    """Return the valid autocovariance that is nearest to the values ``gamma`` at lags 0 … m.

    It minimises ``(x_0 − γ_0)² + 2 Σ (x_k − γ_k)²`` among the sequences whose spectrum
    ``x_0 + 2 Σ x_k cos(k w)`` is nowhere negative. A valid ``gamma`` comes back unchanged.
    """
    return repair.project(checks.as_lags(gamma))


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
    allowed = _SLIGHTLY_INVALID * repair.norm(unit)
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


def _evaluate(formulas: list[differences.Formula], series: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        estimate = differences.evaluate(formulas, series)
    if not np.isfinite(estimate).all():
        raise ValueError("y varies so much that its squares overflow; express it in a larger unit")
    return estimate
