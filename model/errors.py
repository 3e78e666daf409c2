"""The one family of errors. Each message says what, where, and what to do."""

import difflib
from collections.abc import Iterable, Sequence

_MOST_COMPARED = 5000


class QuickrouteError(Exception):
    """Base of every error that quickroute raises on purpose."""

    exit_code = 2


class InputError(QuickrouteError, ValueError):
    """A file, name, quantity or option cannot be used as given."""


class NoRoute(QuickrouteError):
    """The question is valid, and no usable path joins the two nodes."""

    exit_code = 1


class ServiceUnavailable(QuickrouteError):
    """The service, or a server that it needs, cannot be reached."""

    exit_code = 3


def raise_faults(faults: Sequence[str]) -> None:
    """Raise one InputError with the first ten, if there are any."""
    if faults:
        more = [f"There are {len(faults) - 10:,} more."] * (len(faults) > 10)
        raise InputError("\n".join([*faults[:10], *more]))


def suggestion(typed: object, known: Iterable[object]) -> str:
    """The sentence ' Did you mean "x"?' for the name nearest to `typed`, or "" if none is near."""
    wanted = str(typed).casefold()[:200]
    names = {str(name).casefold(): name for name in known}
    candidates = list(names)
    if len(candidates) > _MOST_COMPARED:  # keep those that share an end with what was typed
        half = len(wanted) // 2
        ends = wanted[:half], wanted[half:]
        candidates = [name for name in names if name.startswith(ends[0]) or name.endswith(ends[1])]
    near = difflib.get_close_matches(wanted, candidates[:_MOST_COMPARED], n=1, cutoff=0.7)
    if not near and len(wanted) > 2:
        near = [name for name in names if wanted in name]
    return f' Did you mean "{names[near[0]]}"?' if near else ""
