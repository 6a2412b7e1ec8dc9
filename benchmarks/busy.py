"""Frequent steps: how near the estimated noise comes to the known, and where the range ends."""

import json
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import jusd
from benchmarks import common, level, scenarios
from benchmarks.common import percent

JUMPS, DWELLS = (3, 5, 10, 100), (2, 5, 20, 50)
#: The noise, whether the steps pass its filter, and whether the fit is told so.
SETTINGS = {
    "white": ("white", False, False),
    "ma1neg": ("ma1neg", False, False),
    "ma1pos": ("ma1pos", False, False),
    "bessel": ("bessel", False, False),
    "smeared": ("bessel", True, False),
    "smeared, filter=": ("bessel", True, True),
}
#: The samples by which the filter delays a step, which ``scenarios.smeared`` takes out.
DELAY = 3
WARNING = "the noise seems to hold"


def cell(setting, jump, dwell, n, traces, rng):
    """For the noise known, m chosen and m = 6: by trace, the share found, too many, warned."""
    kind, smear, told = SETTINGS[setting]
    outcomes = []
    for _ in range(traces):
        mean = jump * scenarios.two_states(n, dwell, rng)
        y = (scenarios.smeared(mean) if smear else mean) + scenarios.noise(kind, n, rng)
        with common.quiet():
            fits = [
                jusd.fit(y, filter=jusd.Bessel(4, 0.1) if told else None, **options)
                for options in (level.known(kind), {}, {"m": 6})
            ]
        outcomes.append(
            [
                (
                    scenarios.score(mean, fit.change_points + DELAY * told)[0],
                    fit.change_points.size > np.count_nonzero(np.diff(mean)),
                    any(text.startswith(WARNING) for text in fit.warnings),
                )
                for fit in fits
            ]
        )
    return np.transpose(outcomes, (2, 1, 0))


def describe(found, too_many, warned):
    """The default's share found, the known noise's, and a mark for each weakness."""
    known, chosen, given = found.mean(axis=1)
    lost = found[1] < 0.25
    marks = "w" * bool(warned[1].mean() >= 0.9) + "+" * bool(too_many[1:].mean() > 0.05)
    marks += "!" * bool(np.sum(lost & (warned[1] == 0)) > 0.1 * lost.size)
    return f"{chosen:.2f} / {given:.2f} ({known:.2f}) {marks}".strip()


def print_grid(n, traces, settings, jumps, dwells, rng, run):
    cases = [(setting, jump) for setting in settings for jump in jumps]
    cells = run(
        delayed(cell)(*case, dwell, n, traces, rng.spawn(1)[0])
        for case in cases
        for dwell in dwells
    )
    texts = np.reshape([describe(*each) for each in cells], (len(cases), -1))
    rows = [[setting, f"{jump} σ", *row] for (setting, jump), row in zip(cases, texts, strict=True)]
    title = f"n = {n:,}, {traces} traces: share found with m chosen / m = 6 (noise known)"
    common.print_table(["noise", "jump", *(f"dwell {dwell}" for dwell in dwells)], rows, title)


def agreement(changes, marked, n, margin=5):
    """F1 and covering against several people's marks, as van den Burg and Williams define them."""
    reported, truths = {0, *changes}, [{0, *each} for each in marked]

    def hits(truth):
        free = set(reported)
        for mark in sorted(truth):
            near = min(free, key=lambda change: (abs(change - mark), change), default=-n)
            if abs(near - mark) <= margin:
                free.remove(near)
        return len(reported) - len(free)

    def covering(truth):
        theirs, ours = np.array([*sorted(truth), n])[:, None], np.array([*sorted(reported), n])
        shared = np.minimum(theirs[1:], ours[1:]) - np.maximum(theirs[:-1], ours[:-1])
        joint = np.maximum(theirs[1:], ours[1:]) - np.minimum(theirs[:-1], ours[:-1])
        return np.diff(theirs[:, 0]) @ (shared / joint).max(axis=1) / n

    precision = hits(set().union(*truths)) / len(reported)
    recall = np.mean([hits(truth) / len(truth) for truth in truths])
    return 2 * precision * recall / (precision + recall), np.mean([*map(covering, truths)])


def print_tcpd(folder):
    marks, outcomes = json.loads((folder / "annotations.json").read_text("utf-8")), []
    for path in sorted(folder.glob("datasets/*/*.json")):
        content = json.loads(path.read_text("utf-8"))
        y = content["series"][0]["raw"]
        if content["n_dim"] == 1 and None not in y:
            with common.quiet():
                changes = jusd.fit(y).change_points.tolist()
            outcomes.append(agreement(changes, marks[content["name"]].values(), len(y)))
    rows = [[len(outcomes), *np.mean(outcomes, axis=0)]]
    common.print_table(["series", "F1", "covering"], rows, "The Turing change point data set")


def main(arguments=None):
    parser = common.parser(__doc__, traces=40)
    parser.add_argument("--tcpd", type=Path, help="a copy of alan-turing-institute/TCPD")
    parser.add_argument("--lengths", type=int, nargs="*", default=[1000, 20_000])
    options = parser.parse_args(arguments)
    rng = np.random.default_rng(options.seed)
    if options.quick:
        print_grid(1000, 1, ["white"], JUMPS[:2], DWELLS[:2], rng, Parallel())
    else:
        for n in options.lengths:
            traces = max(options.traces * 1000 // n, min(options.traces, 3))
            print_grid(n, traces, SETTINGS, JUMPS, DWELLS, rng, Parallel(n_jobs=-1))
    traces = 2 if options.quick else 25 * options.traces
    slow = level.false_reports(level.pure_noise((1,) * 30, 200), traces, rng)
    print(f"A 30-point moving average at n = 200 gets a jump in {percent(slow)} of {traces}.\n")
    if options.tcpd:
        print_tcpd(options.tcpd)


if __name__ == "__main__":
    main()
