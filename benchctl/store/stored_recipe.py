"""The recipe as a run keeps it: with its references filled in, and its values in SI."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from benchctl.store.reader import Run


class StoredCall(NamedTuple):
    step: str
    arguments: dict[str, Any]
    setup: str | None


class StoredRecipe(NamedTuple):
    """A call that is repeated stands once. Both are empty if no recipe made the run."""

    device: dict[str, Any]
    calls: list[StoredCall]


def stored_recipe(run: Run) -> StoredRecipe:
    recipe = json.loads(run.documents.get("recipe/resolved", "{}"))
    return StoredRecipe(recipe.get("device", {}), list(_calls(recipe.get("steps", []))))


def _calls(entries: list[dict[str, Any]]) -> Iterator[StoredCall]:
    for entry in entries:
        if "setup" in entry:
            step, arguments = next(iter(entry.items()))
            yield StoredCall(step, arguments, entry["setup"])
        for body in ("together", "do", "last"):
            yield from _calls(entry.get(body, []))
