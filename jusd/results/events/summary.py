"""The few lines that ``print(events)`` shows."""

import numpy as np

from jusd.results.events.events import Events
from jusd.results.wording import warning_lines

_DIRECTIONS = {"down": "downward", "up": "upward", "both": "in both directions"}


def summarise(events: Events) -> str:
    clock, n, unit = events._clock, events._n, f" {events._unit}" if events._unit else ""
    time = {"s": " s", "sample": " samples"}.get(clock.unit, "")
    extent = f" ({n * clock.step:.6g} s at {1 / clock.step:.8g} Hz)" * (clock.unit == "s")
    lines = [
        f"Events: {len(events):,} in {n:,} samples{extent}, {_DIRECTIONS[events._direction]}, "
        f"at a false discovery rate of {events._alpha:g}",
        f"  open pore: {np.median(events._overview.baseline):.5g}{unit} with noise of "
        f"{events._noise:.3g}{unit}, for {events._open_samples / n:.1%} of the time",
    ]
    if events._filter is not None:
        lines.append(
            f"  filter: {events._filter.poles}-pole Bessel at {events._filter.cutoff:g} of the "
            f"sampling rate{', learned from the edges' * events._filter_learned}"
        )
    if events._hum:
        hertz = f" ({events._hum / clock.step:.4g} Hz)" * (clock.unit == "s")
        lines.append(f"  allowed for: hum with a period of {1 / events._hum:.4g} samples{hertz}")
    limits = (events._min_depth, f"{unit} deep"), (events._min_duration, f"{time} long")
    if under := " or ".join(f"{size:g}{words}" for size, words in limits if size):
        lines.append(f"  left out: events under {under}")
    if events._open_samples:
        low, high = events.capture_rate_interval
        lines.append(
            f"  capture rate: {events.capture_rate:.4g} per {clock.unit.replace('index', 'unit')} "
            f"of open pore (95% interval {low:.4g} to {high:.4g})"
        )
    if len(events):
        middle = events.to_frame().median()
        share = middle["relative_depth"]
        lines.append(
            f"  median event: {middle['duration']:.3g}{time} long, {middle['depth']:.4g}{unit} deep"
            + f" ({share:.1%} of the baseline)" * bool(np.isfinite(share))
        )
    for reason, durations in events.excluded.groupby("reason")["duration"]:
        lines.append(
            f"  excluded, {reason}: {durations.size:,} stretch{'es' * (durations.size > 1)}, "
            f"{durations.sum():.4g}{time} in all"
        )
    return "\n".join([*lines, *warning_lines(events.warnings)])
