"""What a run file keeps of its plan: the files as written, and as resolved to SI values."""

import json
from dataclasses import asdict

from benchctl.recipe.plan import Block, Call, Item, Plan, Repeat
from benchctl.recipe.sweep import Sweep


def documents(plan: Plan) -> dict[str, str]:
    recipe = {
        "title": plan.title,
        "set": plan.overrides,
        "device": {
            "id": plan.sample.id,
            "model": plan.sample.model_name,
            "kind": plan.sample.kind,
            "ratings": plan.sample.ratings.model_dump(exclude_none=True),
            "v_gs_off": plan.sample.v_gs_off,
            "select": plan.sample.select,
            "parameters": plan.model.parameters.model_dump(),
        },
        "steps": _resolved(plan.body),
    }
    bench = plan.bench.description.model_dump()
    for name, driver in plan.bench.drivers.items():
        bench["instruments"][name] |= {"model": driver.model, "options": driver.options}
    return {
        **plan.sources,
        "recipe/resolved": json.dumps(recipe, indent=1, default=_sweep),
        "bench/written": plan.bench.document.text,
        "bench/resolved": json.dumps(bench, indent=1),
    }


def _resolved(item: Item) -> list[object]:
    if isinstance(item, Block):
        body = [entry for own in item.items for entry in _resolved(own)]
        if item.together:
            return [{"together": body}]
        return [{"monitor": list(map(str, item.monitors)), "do": body}] if item.monitors else body
    if isinstance(item, Call):
        return [{item.step.name: item.arguments, "setup": item.setup, "exceed": item.gate.exceed}]
    if isinstance(item, Repeat):
        ends = {"times": item.rounds, "every": item.every, "for": item.duration}
        until = asdict(item.until) if item.until else None
        given = {key: value for key, value in ends.items() if value and value < float("inf")}
        last = {"last": _resolved(item.last)} if item.last else {}
        return [{"repeat": given | {"until": until}, "do": _resolved(item.body), **last}]
    return [{"expect": str(item)}]


def _sweep(sweep: Sweep) -> object:
    return [
        {"from": span.first, "to": span.last, "points": span.count}
        | ({"spacing": "log"} if span.logarithmic else {})
        for span in sweep.spans
    ]
