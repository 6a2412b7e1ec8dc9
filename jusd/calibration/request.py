"""All that decides a cached simulation."""

import hashlib
from typing import NamedTuple

#: Raise this whenever the same request would give other samples.
_GENERATION = 2
SEED = 0
#: In place of the scales: the statistic behind ``control="fdr"``.
CONTRASTS = "contrasts"


class Request(NamedTuple):
    n: int
    correlation: tuple[float, ...]
    scales: str
    replicates: int

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr((_GENERATION, *self)).encode()).hexdigest()[:32]
