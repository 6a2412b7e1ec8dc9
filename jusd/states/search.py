"""Find the best model of each size from several starts, and choose the size.

The size has the best BIC, plus a penalty for levels that overlap. Skewed noise, events too brief to
reach their level, and a level's own spread all raise the likelihood of a further state, but its
visits can hardly be told from its neighbour's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jusd.artefacts import turns
from jusd.artefacts.baseline import Baseline
from jusd.artefacts.interface import Corrected, Request
from jusd.states.following import TOLERANCE, Follower
from jusd.states.learning import Run, Tick
from jusd.states.memory import lengthened, trimmed
from jusd.states.model import Model
from jusd.states.overlap import mistaken_visits
from jusd.states.plausibility import misplaced_level
from jusd.states.samples import Frame
from jusd.states.schemes.splitting import with_splits
from jusd.states.starts import Starts
from jusd.support import workers

#: The most states that are ever chosen. Time grows as their square.
MOST_CHOSEN = 10
#: Each guess at the levels goes on with its best shape of jump, judged after one round for this
#: many. Then the best few guesses get so many more rounds, and the winner at most so many.
_SHAPES, _FINALISTS, _HEAT, _ROUNDS = 2, 2, 2, 15
#: The nats for each visit that is mistaken for the next level. That takes about all that a visit
#: gains at a contrast of 3.5 standard errors, and nothing at seven.
_OVERLAP_PENALTY = 80.0
#: BIC has levelled off when a further level adds less than this share to its gain so far.
_LEVELLED_OFF = 0.1


class Candidate(NamedTuple):
    run: Run
    #: An excerpt, with the baseline that suits the model.
    data: Corrected
    #: With the baseline integrated out.
    log_likelihood: float
    #: Whether each level lies among its own samples.
    plausible: bool

    @property
    def bic(self) -> float:
        return -2 * (self.log_likelihood + self.run.score - self.run.log_likelihood)

    @property
    def criterion(self) -> float:
        model, counts = self.run.model.rising(), self.run.expected.counts
        mistaken = mistaken_visits(model.lumped(counts), model.lumped_counts(counts))
        return self.bic + 2 * _OVERLAP_PENALTY * mistaken

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.plausible, self.criterion


@dataclass(frozen=True)
class Search:
    #: The same excerpt with each start for the baseline.
    starts: Sequence[Starts]
    frame: Frame
    request: Request
    tick: Tick

    def of_any_size(self) -> list[Candidate]:
        """Go on past the best size until BIC levels off, and to the histogram's number of peaks.

        Too few levels overlap too, so the criterion can have several minima.
        """
        most = min(self.starts[0].most_levels, MOST_CHOSEN)
        peaks = max(len(each.peaks) for each in self.starts)
        # These go side by side, the slowest first. One beyond the peaks is nearly always needed.
        sizes = range(max(min(peaks + (workers.count() > 1), most), 1), 0, -1)
        ready = workers.run(self.of_size, sizes, "choosing the levels")[::-1]
        found = ready[:1]
        for size in range(2, most + 1):
            found.append(ready[size - 1] if size <= len(ready) else self.of_size(size))
            best = min(found, key=lambda each: each.rank)
            gain, so_far = found[-2].bic - found[-1].bic, found[0].bic - found[-1].bic
            if size >= peaks and best is not found[-1] and gain <= _LEVELLED_OFF * max(so_far, 0.0):
                break
        return found

    def of_size(self, size: int) -> Candidate:
        """It does not depend on the other sizes, so a chosen size and a given one agree."""
        found = []
        for starts in self.starts:
            found.append(self._finished(self._race(starts, size), starts.data))
        best = min(found, key=lambda each: each.rank)
        if (
            size > 1
            and not best.run.model.fixed
            and (moved := self.starts[0].moved(best.run, best.plausible))
        ):
            run = best.run.restarted(moved).iterate(2 * _HEAT, TOLERANCE)
            if run.score > best.run.score or not best.plausible:
                best = min(best, self._finished(run, best.data), key=lambda each: each.rank)
        return best

    def _race(self, starts: Starts, size: int) -> Run:
        runs = [
            with_splits(self._best_shape(shapes, starts), TOLERANCE)
            for shapes in starts.guessed(size)
        ]
        return _ranked([run.iterate(_HEAT, TOLERANCE) for run in _ranked(runs)[:_FINALISTS]])[0]

    def _best_shape(self, shapes: list[Model], starts: Starts) -> Run:
        """After its first round."""
        best = shapes[0]
        if len(shapes) > 1:
            trials = {Run(model, starts.glimpse, self.tick): model for model in shapes}
            leaders = [run.iterate(1, TOLERANCE) for run in _ranked(list(trials))[:_SHAPES]]
            best = trials[_ranked(leaders)[0]]
        return Run(best, starts.samples, self.tick).iterate(1, TOLERANCE)

    def _finished(self, run: Run, data: Corrected) -> Candidate:
        follower = Follower(run.iterate(_HEAT, TOLERANCE), data, self.frame)
        request = self.request._replace(corrected=self.request.corrected & {"slow", "drift"})
        outcome = turns.in_turns(data, follower(data), follower, request)
        run = follower.run
        if run.model.n_states > 1:
            run = trimmed(lengthened(run, TOLERANCE))
        run.iterate(_ROUNDS, TOLERANCE)
        baseline = outcome.estimates.get("baseline")
        penalty, plausible = (
            0.0,
            misplaced_level(run.model, run.samples, run.expected.decoded) is None,
        )
        if isinstance(baseline, Baseline) and "baseline" in outcome.data.corrections:
            penalty = baseline.penalty
            # A baseline that is uncertain by half a gap has taken the place of the steps.
            gap = np.diff(np.sort(run.model.levels)).min(initial=np.inf) * self.frame.scale
            plausible &= bool(baseline.error < (gap / 2) ** 2)
        return Candidate(run, outcome.data, run.log_likelihood - penalty, plausible)


def _ranked(runs: list[Run]) -> list[Run]:
    return sorted(runs, key=lambda run: -run.score)
