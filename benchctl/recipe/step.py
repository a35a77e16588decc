"""Turns a typed Python function into a step that recipes can call."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, get_args, get_type_hints

from benchctl import plugins
from benchctl.models.ratings import Kind
from benchctl.recipe.parameter import Parameter, Type
from benchctl.recipe.preview import Check
from benchctl.recipe.sweep import Sweep

TRANSISTORS: tuple[Kind, ...] = ("jfet", "fet")

_TYPES: dict[object, Type] = {
    float: "quantity",
    Sweep: "sweep",
    int: "count",
    str: "text",
    bool: "flag",
}


@dataclass(frozen=True)
class Step:
    name: str
    description: str
    function: Callable[..., None]
    roles: tuple[str, ...]
    parameters: Mapping[str, Parameter]
    results: tuple[str, ...]
    watches: tuple[str, ...]
    kinds: tuple[Kind, ...]
    optional_roles: tuple[str, ...]
    check: Check | None
    ages: bool
    continues: bool
    harmless: bool


def step(
    *,
    results: tuple[str, ...] = (),
    watches: tuple[str, ...] = (),
    kinds: tuple[Kind, ...] = get_args(Kind),
    check: Check | None = None,
    ages: bool = False,
    continues: bool = False,
    harmless: bool = False,
) -> Callable[[Callable[..., None]], Step]:
    """The function takes the run, then its roles by name, then keyword-only parameters.

    A role that may be None is one that the setup may lack. ``check`` finds what the gate cannot.
    ``watches`` names what it passes to ``run.observe``, for monitors. A step that ``ages``
    the device adds to ``run.stress_time``.

    After a break, a step that ``continues`` goes on from its last ``run.checkpoint``, and any
    other is repeated. One that is ``harmless`` fires no pulse and adds no stress, so a lost link
    may repeat it with nobody asked.
    """

    def declare(function: Callable[..., None]) -> Step:
        hints = get_type_hints(function, include_extras=True)
        _, *arguments = inspect.signature(function).parameters.values()
        keywords = [own for own in arguments if own.kind is own.KEYWORD_ONLY]
        roles = tuple(own.name for own in arguments if own not in keywords)
        return Step(
            name=function.__name__,
            description=(inspect.getdoc(function) or "").partition("\n")[0],
            function=function,
            roles=roles,
            parameters={own.name: _parameter(own, hints[own.name]) for own in keywords},
            results=results,
            watches=watches,
            kinds=kinds,
            optional_roles=tuple(name for name in roles if type(None) in get_args(hints.get(name))),
            check=check,
            ages=ages,
            continues=continues,
            harmless=harmless,
        )

    return declare


@cache
def installed_steps() -> dict[str, Step]:
    return {
        value.name: value
        for module in plugins.modules("sequences")
        for value in vars(module).values()
        if isinstance(value, Step)
    }


def _parameter(argument: inspect.Parameter, hint: Any) -> Parameter:
    python_type, declared = get_args(hint)
    assert isinstance(declared, Parameter)
    required = argument.default is argument.empty
    return replace(
        declared,
        type=_TYPES[next(iter(get_args(python_type)), python_type)],
        required=required,
        default=None if required else argument.default,
    )
