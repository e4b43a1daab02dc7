"""Comparing the records that runs keep of themselves."""

from typing import Any


def first_difference(old: Any, new: Any, name: str = "") -> str | None:
    """The first entry in which two records differ, in words."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return None if old == new else f"{name} is {new!r}, not {old!r}"
    prefix = "" if name in ("", "settings", "physics") else f"{name} "
    pairs = ((old.get(key), new.get(key), prefix + key) for key in {**old, **new})
    return next(filter(None, (first_difference(*pair) for pair in pairs)), None)
