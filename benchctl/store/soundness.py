"""Whether what was read from a run file or a journal is what benchctl could have written.

Settings are not looked into, so that nothing odd from a lab's step locks a run.
"""

import math
from datetime import timedelta
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from benchctl.store.contents import Contents, Layout

_STATUSES = ("running", "completed", "interrupted", "failed")


def check_contents(contents: Contents) -> None:
    tables = contents.results, contents.abandoned_results, contents.criteria, contents.events
    for record in (contents, *(row for table in tables for row in table)):
        check_fields(record)
    if contents.status not in _STATUSES:
        raise ValueError(f"the status is {contents.status!a}")
    texts = [*contents.documents.values(), *contents.condition_units.values()]
    texts += [own["identity"] for own in contents.instruments.values()]
    if not all(isinstance(text, str) for text in texts):
        raise ValueError("a document, a unit or an identity is not text")
    times = [contents.duration, *(event.time + event.gaps for event in contents.events)]
    for time in (min(times), max(times)):
        if (contents.started + timedelta(seconds=time)).tzinfo is None:
            raise ValueError("the start has no time zone")


def check_layout(layout: Layout) -> None:
    for record in (layout, *layout.columns):
        check_fields(record)
    if not {layout.signal, layout.axis} <= {column.name for column in layout.columns}:
        raise ValueError(f"{layout.name} lacks its signal or its axis")
    if any(layout.row[column.name].kind not in "biufc" for column in layout.columns):
        raise ValueError(f"{layout.name} has a column that is not numbers")


def check_fields(record: Any) -> None:
    for name, types in _field_types(record.__class__):
        is_of_its_type = isinstance(value := getattr(record, name), types)
        if not is_of_its_type or (isinstance(value, float) and not math.isfinite(value)):
            raise ValueError(f"'{name}' is {value!a}")
        if name == "conditions" and any(isinstance(own, dict | list) for own in value.values()):
            raise ValueError(f"the conditions are {value!a}")


@cache
def _field_types(cls: type) -> list[tuple[str, tuple[type, ...]]]:
    found = []
    for name, hint in get_type_hints(cls).items():
        options = get_args(hint) if isinstance(hint, UnionType) else (hint,)
        types = tuple(get_origin(own) or own for own in options)
        found.append((name, (*types, int) if float in types else types))
    return found
