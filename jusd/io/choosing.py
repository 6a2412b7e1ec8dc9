"""Pick the wanted column, channel or sweep, or all of them, or say what there is to pick from.

Each pick comes with the request to go on with. ``read_all`` runs along the first choice that it
meets and no further, so that it never mixes the sweeps of different channels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from jusd.io.labels import split_label
from jusd.io.request import Request

_MOST_LISTED = 12


def listing(labels: Sequence[str], among: Sequence[int] | None = None) -> str:
    indices = range(len(labels)) if among is None else among
    items = [f"{index} {labels[index]!r}" if labels[index] else str(index) for index in indices]
    if len(items) > _MOST_LISTED:
        items[_MOST_LISTED - 2 : -1] = ["..."]
    return ", ".join(items)


def find(wanted: int | str, labels: Sequence[str], option: str) -> int:
    """Return the index that ``wanted`` names. A name may leave out the unit and the case."""
    if isinstance(wanted, str):
        name = wanted.strip()
        bare = [split_label(label)[0] or label for label in labels]
        for spell in (str, str.casefold):
            for names in (labels, bare):
                hits = [i for i, each in enumerate(names) if each and spell(each) == spell(name)]
                if len(hits) == 1:
                    return hits[0]
                if hits:
                    raise ValueError(
                        f"{wanted!r} names several of {listing(labels, hits)}; "
                        f"pass {option}= with one of these numbers"
                    )
    if str(wanted).isdecimal() and int(wanted) < len(labels):
        return int(wanted)
    raise ValueError(f"{option}={wanted!r} is not in the file, which has {listing(labels)}")


def choose(
    request: Request,
    option: str,
    labels: Sequence[str],
    among: Sequence[int] | None = None,
    plural: str = "",
    otherwise: str = "",
) -> Iterator[tuple[int, Request]]:
    """Yield what ``option`` names; without it, the candidates ``among`` the labels."""
    if (wanted := getattr(request, option)) is not None:
        yield find(wanted, labels, option), request
        return
    among = range(len(labels)) if among is None else among
    there_are = f"there are {len(among)} {plural or option + 's'} ({listing(labels, among)})"
    names = labels if option == "variable" else range(len(labels))
    yield from unchosen(request, option, {i: names[i] for i in among}, there_are, otherwise)


def unchosen(
    request: Request,
    option: str,
    candidates: dict[int, int | str],
    there_are: str,
    otherwise: str = "",
) -> Iterator[tuple[int, Request]]:
    """Yield the only candidate, or all of them; each maps to the value of ``option`` for it."""
    if len(candidates) == 1:
        yield next(iter(candidates)), request
    elif request.every:
        for index, value in candidates.items():
            yield index, replace(request, every=False, choice={option: value})
    else:
        take_all = "" if request.choice else ", or take all with jusd.read_all"
        raise ValueError(f"{there_are}; choose one with {option}={otherwise}{take_all}")


def choose_sweep(request: Request, count: int, clue: str = "") -> Iterator[tuple[int, Request]]:
    there_are = f"there are {count} sweeps (0 to {count - 1})" if count > 1 else "there is one (0)"
    there_are += clue
    if request.sweep is None:
        yield from unchosen(request, "sweep", {i: i for i in range(count)}, there_are)
    elif request.sweep < count:
        yield request.sweep, request
    else:
        raise ValueError(f"sweep={request.sweep} is not in the file: {there_are}")


def choose_channel_and_sweep(
    request: Request, labels: Sequence[str], n_sweeps: int
) -> Iterator[tuple[int, int, Request]]:
    if request.channel is None and request.sweep is None and len(labels) > 1 and n_sweeps > 1:
        options = "one channel with channel=" if request.every else "with channel= and sweep="
        raise ValueError(
            f"there are {len(labels)} channels ({listing(labels)}) and {n_sweeps} sweeps "
            f"(0 to {n_sweeps - 1}); choose {options}"
        )
    for sweep, of_sweep in choose_sweep(request, n_sweeps):
        for channel, of_channel in choose(of_sweep, "channel", labels):
            yield channel, sweep, of_channel
