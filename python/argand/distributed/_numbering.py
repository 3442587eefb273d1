"""Makes an error about some of a call's problems name them by their numbers in the whole call."""

import re
import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager

_ENTRY = re.compile(r"(\w+|\(mask \* b\))((?:\[keep\])?)\[(\d+(?:, \d+)*)\]")
_NUMBER = re.compile(r"(?:(?<=\(column )|(?<=\bproblem ))\d+")


@contextmanager
def numbered_from(first: int, count: int, cut: Collection[str]) -> Iterator[None]:
    """``cut`` names the arguments of which the solver has only the ``count`` problems from ``first`` on."""

    def entry(match: re.Match[str]) -> str:
        name, kept, index = match[1], match[2], [int(one) for one in match[3].split(", ")]
        if name.replace("(mask * b)", "b") in cut:
            index[0 if name == "A" else -1] += first
        return f"{name}{kept}{index}"

    try:
        yield
    except Exception as error:
        if _is_ours(error):
            error.args = (_NUMBER.sub(lambda match: str(int(match[0]) + first), _ENTRY.sub(entry, str(error))),)
        which = f"problem {first}" if count == 1 else f"problems {first} to {first + count - 1}"
        error.add_note(f"This arose in solving {which}.")
        raise


def _is_ours(error: Exception) -> bool:
    """As opposed to an error from the caller's own operator, whose words stay as they are."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return type(error) in (ValueError, TypeError) and frame.f_globals.get("__name__", "").startswith("argand.")
