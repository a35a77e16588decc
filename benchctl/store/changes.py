"""A checkpoint is stored as its changes from the one before, since little moves in 10 s."""

from typing import Any

_WHOLE = "="


def changes(old: Any, new: Any) -> Any:
    if not isinstance(new, dict):
        return new
    if not isinstance(old, dict) or old.keys() != new.keys() or _WHOLE in new:
        return {_WHOLE: new}
    return {
        key: changes(was, value) if isinstance(value, dict) else value
        for key, value in new.items()
        if value is not (was := old[key]) and value != was
    }


def changed(old: Any, by: Any) -> Any:
    if not isinstance(by, dict):
        return by
    if _WHOLE in by:
        return by[_WHOLE]
    return {**old, **{key: changed(old[key], value) for key, value in by.items()}}
