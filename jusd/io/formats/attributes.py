"""Apply what an HDF5 dataset's attributes say: unit, rate, and netCDF's scales, gaps and axes."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from jusd.io.formats.datasets import array_of, number_of, numbers_of, text_of
from jusd.io.formats.variables import Variable
from jusd.io.labels import hertz_per, is_rate_name, is_time_name, seconds_per

# These names say that the values are to be scaled, but no convention says how.
_OTHER_SCALES = re.compile(r"gain|scal(e|ing)_?(factor)?|conversion|multiplier|slope")
_FILL_SET_BY_WRITER = 2  # H5D_FILL_VALUE_USER_DEFINED


def is_placeholder(dataset: Any) -> bool:
    """netCDF stores a dimension that has no coordinates as a dataset of zeros."""
    return "not a netCDF variable" in (text_of(dataset.attrs.get("NAME")) or "")


def described(dataset: Any) -> Variable:
    attributes = _attributes(dataset)
    gain = numbers_of(attributes.get("scale_factor", 1.0))
    offset = number_of(attributes.get("add_offset", 0.0))
    unit = text_of(attributes.get("unit", attributes.get("units")))
    variable = Variable(
        array_of(dataset),
        unit=unit and unit.partition(" since ")[0],
        rate=rate_around(dataset),
        gain=gain,
        offset=offset,
        is_gap=_gap_rule(dataset, attributes),
        is_signal=text_of(attributes.get("class")) != "DIMENSION_SCALE",
    )
    if not np.isfinite([*gain, offset]).all() or not gain.all():
        fault = "has a scale_factor or add_offset that is no usable number; correct the attribute"
        return replace(variable, gain=1.0, offset=0.0, fault=fault)
    if text_of(attributes.get("_unsigned")) == "true" and dataset.dtype.kind == "i":
        return replace(variable, fault="is marked _Unsigned; save it as unsigned integers")
    others = [key for key in attributes if _OTHER_SCALES.fullmatch(key) and key != "scale_factor"]
    others = [key for key in others if number_of(attributes[key]) != 1]
    if others and dataset.dtype.kind in "iu" and "scale_factor" not in attributes:
        doubt = (
            f"holds whole numbers, and its attribute {others[0]!r} was not applied to them; "
            "name it scale_factor if it is the unit's worth of one count"
        )
        variable = replace(variable, unit=None, doubt=doubt)
    return _with_time_axis(dataset, variable) if "dimension_list" in attributes else variable


def _attributes(node: Any) -> dict[str, Any]:
    return {str(key).lower(): node.attrs[key] for key in node.attrs}


def rate_around(node: Any) -> float | None:
    """Return the rate in an attribute of the dataset, or of the nearest group that has one."""
    for key in filter(is_rate_name, map(str, node.attrs)):
        attributes = _attributes(node)
        unit = attributes.get(f"{key.lower()}_unit", attributes.get(f"{key.lower()}_units"))
        rate = number_of(node.attrs[key]) * (hertz_per(text_of(unit) or "Hz") or 0)
        if 0 < rate < np.inf:
            return rate
    return None if node.name == "/" else rate_around(node.parent)


def _gap_rule(dataset: Any, attributes: dict[str, Any]) -> Callable | None:
    """The marks and limits are those of the stored values, before any scale."""
    given = [attributes[key] for key in ("_fillvalue", "missing_value") if key in attributes]
    # HDF5's own fill stands wherever nothing was written. A fill of zero tells nothing.
    has_fill = dataset.id.get_create_plist().fill_value_defined() == _FILL_SET_BY_WRITER
    if has_fill and dataset.dtype.kind in "iuf" and dataset.fillvalue:
        given.append(dataset.fillvalue)
    marks = np.concatenate([[], *map(numbers_of, given)])
    limits = numbers_of(attributes.get("valid_range", [-np.inf, np.inf]))
    low = number_of(attributes.get("valid_min", limits[0]))
    high = number_of(attributes.get("valid_max", limits[-1]))
    if not given and (low, high) == (-np.inf, np.inf):
        return None

    def is_gap(stored: np.ndarray) -> np.ndarray:
        # A mark such as -999.9 equals its float32 copy only at that precision.
        rounded = marks.astype(stored.dtype) if stored.dtype.kind == "f" else marks
        return np.isin(stored, rounded) | (stored < low) | (stored > high)

    return is_gap


def _with_time_axis(dataset: Any, variable: Variable) -> Variable:
    for axis, dimension in enumerate(dataset.dims):
        for scale in dimension.values():
            name = scale.name.rpartition("/")[2]
            is_real = not is_placeholder(scale) and "DIMENSION_LIST" not in scale.attrs
            times = described(scale) if is_real else None
            if name == "t" or is_time_name(name) or (times and seconds_per(times.unit)):
                return replace(variable, times=times, time_axis=axis)
    return variable
