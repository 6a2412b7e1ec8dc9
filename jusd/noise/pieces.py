"""Stretches of data that share one noise, laid end to end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jusd.noise import within
from jusd.support.arrays import partial_sums

#: An excerpt is cut from a long series in about this many stretches.
_EXCERPT_STRETCHES = 16


class Pieces(NamedTuple):
    values: np.ndarray
    sums: np.ndarray
    #: 0, where each later piece starts, and the total length. No pair of samples spans one.
    joins: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[np.ndarray]) -> "Pieces":
        """Each part is centred on its own mean."""
        values = np.concatenate([part - part.mean() for part in parts])
        joins = np.cumsum([0, *map(len, parts)], dtype=np.int64)
        return cls(values, partial_sums(values), joins)

    def excerpt(self, samples: int) -> "Pieces":
        """About this many samples, from all along the data; or all, if there are no more."""
        if self.values.size <= samples:
            return self
        cuts = np.union1d(self.joins, np.arange(0, self.values.size, samples // _EXCERPT_STRETCHES))
        count = max(round((cuts.size - 1) * samples / self.values.size), 1)
        chosen = ((np.arange(count) + 0.5) * (cuts.size - 1) / count).astype(int)
        return Pieces.of([self.values[cuts[k] : cuts[k + 1]] for k in chosen])

    def spans(self, edges: np.ndarray, guard: int) -> np.ndarray:
        """The stretches within one piece that are ``guard`` samples clear of each change."""
        if self.joins.size == 2:
            return within.inner_spans(edges, guard)
        cuts = np.union1d(edges, self.joins)
        margins = np.where(np.isin(cuts, self.joins), 0, guard)
        starts = np.minimum(cuts[:-1] + margins[:-1], cuts[1:])
        return np.column_stack((starts, np.maximum(cuts[1:] - margins[1:], starts)))
