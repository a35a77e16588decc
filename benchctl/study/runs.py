"""A run's measurements as curves, each with the arguments of the step that took it."""

from collections import Counter
from collections.abc import Mapping

from benchctl.store.contents import FLAG
from benchctl.store.reader import Run
from benchctl.store.stored_recipe import stored_recipe
from benchctl.study.curve import Curve
from benchctl.vocabulary import in_fet_terms

_MATCHED = ("v_gs", "v_ds", "frequency")


def measured(run: Run, steps: Mapping[str, str], **roles: str) -> list[Curve]:
    """``steps`` names the step behind each kind of measurement, and ``roles`` renames columns.

    A curve's ``step`` also has its ``kind``, its ``number`` in the run, and the ``device``.
    """
    device, calls = stored_recipe(run)
    seen: Counter[object] = Counter()
    curves = []
    for number, own in enumerate(run.measurements):
        if own.kind not in steps:
            continue
        conditions = {in_fet_terms(name): value for name, value in own.conditions.items()}
        at = {name: conditions[name] for name in _MATCHED if name in conditions}
        alike = [
            arguments
            for step, arguments, _ in calls
            if step == steps[own.kind] and at.items() <= (at | arguments).items()
        ]
        # A `repeat` makes the same calls again, in the same order.
        turn = seen[key := (own.kind, *at.items())]
        seen[key] += 1
        arguments = alike[turn % len(alike)] if alike else {}
        points = own.to_numpy()
        stored = {in_fet_terms(name): name for name in own.units}
        stored |= {role: stored.get(name, name) for role, name in roles.items()}
        names = {role: name for role, name in stored.items() if name in own.units}
        curves.append(
            Curve(
                {role: points[name].astype(float) for role, name in names.items()},
                points[FLAG],
                conditions,
                names,
                {role: own.units[name] for role, name in names.items()},
                {"device": device, **arguments, **own.settings, "kind": own.kind, "number": number},
            )
        )
    return curves
