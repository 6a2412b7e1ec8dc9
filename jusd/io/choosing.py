"""Pick one column, channel or sweep, or say what there is to pick from."""

from collections.abc import Sequence

from jusd.io.labels import split_label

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


def choose_channel(wanted: int | str | None, labels: Sequence[str]) -> int:
    if wanted is not None:
        return find(wanted, labels, "channel")
    if len(labels) > 1:
        raise ValueError(
            f"there are {len(labels)} channels ({listing(labels)}); choose one with channel="
        )
    return 0


def choose_sweep(wanted: int | None, count: int) -> int:
    there_are = f"there are {count} sweeps (0 to {count - 1})" if count > 1 else "there is one (0)"
    if wanted is None and count > 1:
        raise ValueError(f"{there_are}; choose one with sweep=")
    if wanted is not None and wanted >= count:
        raise ValueError(f"sweep={wanted} is not in the file: {there_are}")
    return wanted or 0


def choose_channel_and_sweep(
    channel: int | str | None, sweep: int | None, labels: Sequence[str], n_sweeps: int
) -> tuple[int, int]:
    if channel is None and sweep is None and len(labels) > 1 and n_sweeps > 1:
        raise ValueError(
            f"there are {len(labels)} channels ({listing(labels)}) and {n_sweeps} sweeps "
            f"(0 to {n_sweeps - 1}); choose with channel= and sweep="
        )
    return choose_channel(channel, labels), choose_sweep(sweep, n_sweeps)
