"""The two ways in which something may be refused."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """A mistake that the user can fix. The message names the place, the cause and the fix."""


class Infeasible(Exception):
    """A design that the node cannot run. The message is the reason."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest known one or else all of them."""
    names = list(known)
    by_lower = {each.lower(): each for each in names}
    if nearest := get_close_matches(str(name).lower(), by_lower, n=1):
        return f"unknown {what} {name!r:.200}. Did you mean {by_lower[nearest[0]]!r}?"
    return f"unknown {what} {name!r:.200}. Choose from: {', '.join(names) or 'none'}."
