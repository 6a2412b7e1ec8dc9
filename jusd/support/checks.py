"""Checks on what users pass in. Everything behind the public functions trusts its input."""

import functools
import numbers
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

import numpy as np

MAX_SAMPLES = 1_000_000_000
MAX_ORDER = 1000
SCALES = ("all", "dyadic")
CONTROLS = ("fwer", "fdr")
#: What ``allow=`` can name.
ARTEFACTS = ("hum", "drift", "uneven", "outliers", "slow")
AUTO = "auto"
NAN_POLICIES = ("raise", "omit")
#: What users of ruptures will type, and what does that job here.
_FOREIGN_OPTIONS = {
    "min_size": "fit first, then merge the brief segments with .prune(min_length=...)",
    "pen": (
        'alpha, the accepted chance of a false jump, takes the penalty\'s place; control="fdr" '
        "finds more jumps, and .prune(min_jump=...) keeps fewer"
    ),
    "n_bkps": (
        "the number of jumps follows from the data and alpha; for fewer, use "
        ".prune(min_jump=...), or take those with the smallest .pvalues"
    ),
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def explains_foreign_options(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Refuse another package's options with the way to get the same here."""

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        for name in options:
            if name in _FOREIGN_OPTIONS:
                advice = _FOREIGN_OPTIONS[name]
                raise TypeError(f"{function.__name__} has no option {name!r}: {advice}")
        return function(*arguments, **options)

    return checked


def as_series(y: Any, name: str = "y", nan_policy: str | None = None) -> np.ndarray:
    """Return ``y`` as a finite, contiguous float64 vector. It may share memory with ``y``.

    Under ``nan_policy="omit"``, missing and masked values come back as NaN. None is for the callers
    that have no such option.
    """
    if isinstance(y, str | bytes) or hasattr(y, "__fspath__"):
        raise TypeError(f"{name} must hold numbers, not a file name; use jusd.read(path).values")
    if isinstance(y, range):
        check_length(len(y), name)
    values = _as_array(y, name)
    if values.ndim == 0:
        raise TypeError(
            f"{name} must be a sequence of numbers, not a single {type(y).__name__}; "
            "pass a list, an array or a Series"
        )
    if values.size == 0:
        raise ValueError(f"{name} is empty; pass a series with at least one value")
    if values.ndim > 2 or (values.ndim == 2 and values.shape[1] != 1):
        raise ValueError(
            f"{name} has shape {values.shape}, but must be a single column; "
            "select one column, or use jusd.fit_many for several traces"
        )
    check_length(values.size, name)
    remedy = "remove or fill them, or analyse the stretches between them separately"
    if nan_policy is not None:
        remedy = 'pass nan_policy="omit" to fit across them'
    series = np.ascontiguousarray(_as_floats(values, name).ravel())
    if np.ma.is_masked(y):
        masked = np.ma.getmaskarray(y).ravel()
        if nan_policy != "omit":
            _refuse(masked, name, "masked", remedy)
        series = np.where(masked, np.nan, series)
    if not np.isfinite(series).all():
        missing, infinite = np.isnan(series), np.isinf(series)
        if missing.any() and nan_policy != "omit":
            _refuse(missing, name, "NaN (missing)", remedy)
        if infinite.any():
            _refuse(infinite, name, "infinite", "make them NaN and " * bool(nan_policy) + remedy)
    return series


def _as_array(y: Any, name: str) -> np.ndarray:
    try:
        return np.asarray(y)
    except ValueError as error:
        raise ValueError(
            f"{name} has rows of different lengths; pass one series, "
            "or use jusd.fit_many for several traces"
        ) from error


def _as_floats(values: np.ndarray, name: str) -> np.ndarray:
    if values.dtype.kind == "O":
        import pandas as pd

        values = np.array(np.where(pd.isna(values), np.nan, values).tolist())
    if values.dtype.kind == "c":
        raise TypeError(f"{name} is complex; pass its real part or its magnitude")
    if values.dtype.kind in "biufO":
        try:
            return values.astype(np.float64, copy=False)
        except (TypeError, ValueError):
            pass
    raise TypeError(
        f"{name} must hold numbers, but has type {values.dtype}; "
        "convert it first, for example with pandas.to_numeric"
    )


def _refuse(bad: np.ndarray, name: str, kind: str, remedy: str) -> None:
    where = np.flatnonzero(bad)
    shown = ", ".join(map(str, where[:5])) + (", ..." if where.size > 5 else "")
    raise ValueError(
        f"{name} has {where.size} {kind} value{'s' * (where.size > 1)}, at index {shown}; {remedy}"
    )


def check_length(n: int, name: str = "y") -> None:
    if n > MAX_SAMPLES:
        raise ValueError(
            f"{name} has {n:,} samples, above the limit of {MAX_SAMPLES:,}; split it into parts"
        )


def as_count(value: Any, name: str, least: int) -> int:
    """Return a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(
            f"{name} must be a whole number (an int) of at least {least}, not {value!r}"
        )
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def as_order(m: Any) -> int:
    """Return the order ``m``: the last lag at which the noise is correlated."""
    order = as_count(m, "m, the last lag at which the noise is correlated,", 0)
    if order > MAX_ORDER:
        raise ValueError(
            f"m = {order} is above the limit of {MAX_ORDER}; "
            "downsample the series so that its correlation spans fewer samples"
        )
    return order


def check_long_enough(n: int, m: int, needed: int) -> None:
    if n < needed:
        raise ValueError(
            f"the series is too short: {n} samples, where estimating the noise with m = {m} takes "
            f"at least {needed}; use a longer series or a smaller m"
        )


def as_real(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not np.isfinite(float(value)):
        raise ValueError(f"{name} must be a finite number, not {value}")
    return float(value)


def as_positive(value: Any, name: str) -> float:
    number = as_real(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be greater than zero, not {value}")
    return number


def as_variance(sigma: Any) -> np.ndarray:
    """Return the autocovariance of independent noise with the standard deviation ``sigma``."""
    deviation = as_positive(sigma, "sigma")
    if not 1e-150 < deviation < 1e150:
        raise ValueError(f"sigma = {sigma:g} has a square beyond floating point; rescale the data")
    return np.array([deviation**2])


def as_alpha(alpha: Any) -> float:
    level = as_real(alpha, "alpha")
    if not 0 < level < 1:
        raise ValueError(f"alpha must lie between 0 and 1, not {alpha}; for 5% pass alpha=0.05")
    return level


def as_choice(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def as_allowed(allow: Any) -> tuple[str, ...]:
    """Return the artefacts that ``allow`` names, in the order of ``ARTEFACTS``, or ``(AUTO,)``."""
    names = [] if allow is None else [allow] if isinstance(allow, str) else allow
    wanted = f'any of {", ".join(map(repr, ARTEFACTS))}, as one name or a list, or "auto"'
    if not isinstance(names, Iterable):
        raise TypeError(f"allow must be {wanted}, not {allow!r}")
    names = list(names)
    for name in names:
        if not isinstance(name, str) or name not in (*ARTEFACTS, AUTO):
            gaps = '; for missing values pass nan_policy="omit"' * (str(name) in ("gaps", "nan"))
            raise ValueError(f"allow must be {wanted}, not {name!r}{gaps}")
    if AUTO not in names:
        return tuple(name for name in ARTEFACTS if name in names)
    if set(names) != {AUTO}:
        raise ValueError('allow="auto" already covers every artefact; pass it alone, or only names')
    return (AUTO,)


def as_rate(rate: Any) -> float | None:
    return None if rate is None else as_positive(rate, "rate, in samples per second,")


def as_nan_policy(nan_policy: Any) -> str:
    return as_choice(nan_policy, "nan_policy", NAN_POLICIES)


def as_lags(gamma: Any, name: str = "gamma") -> np.ndarray:
    """Return values at lags 0 … m as a new vector, whether or not they are a valid covariance."""
    lags = as_series([gamma] if isinstance(gamma, numbers.Real) else gamma, name)
    if lags.size > MAX_ORDER + 1:
        raise ValueError(
            f"{name} has {lags.size} values, but holds lags 0 to m, and m is at most {MAX_ORDER}; "
            "pass the autocovariances up to the last lag that is not zero"
        )
    return lags.copy()
