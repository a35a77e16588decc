"""Turns a typed Python function into a step that recipes can call."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, is_dataclass, replace
from functools import cache, partial
from types import ModuleType
from typing import Any, get_args, get_type_hints

from benchctl import plugins
from benchctl.models.ratings import Kind
from benchctl.recipe.parameter import Parameter, Type
from benchctl.recipe.preview import Check
from benchctl.recipe.sweep import Sweep
from benchctl.vocabulary import TERMS

FETS: tuple[Kind, ...] = ("jfet", "fet")
TRANSISTORS: tuple[Kind, ...] = (*FETS, "igbt")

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

    A dataclass among those stands for its fields, so that steps can share them.

    A role that may be None is one that the setup may lack. ``check`` finds what the gate cannot.
    ``watches`` names what it passes to ``run.observe``, for monitors. A step that ``ages``
    the device adds to ``run.stress_time``.

    After a break, a step that ``continues`` goes on from its last ``run.checkpoint``, and any
    other is repeated. One that is ``harmless`` fires no pulse and adds no stress, so a lost link
    may repeat it with nobody asked.
    """

    def declare(function: Callable[..., None]) -> Step:
        if unknown := [name for name in (*results, *watches) if name not in TERMS]:
            raise ValueError(f"'{unknown[0]}' has no unit; give it one with define_quantity")
        hints = get_type_hints(function, include_extras=True)
        _, *arguments = inspect.signature(function).parameters.values()
        keywords = [own for own in arguments if own.kind is own.KEYWORD_ONLY]
        roles = tuple(own.name for own in arguments if own not in keywords)
        groups = {own.name: hints[own.name] for own in keywords if _is_group(hints.get(own.name))}
        return Step(
            name=function.__name__,
            description=(inspect.getdoc(function) or "").partition("\n")[0],
            function=partial(_call_with_groups, function, groups) if groups else function,
            roles=roles,
            parameters=dict(_parameters(function)),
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


def installed_steps(including: str | None = None) -> dict[str, Step]:
    """All of them; or, sooner, some among which is the one named, if there is such a step."""
    some = _steps_in(*plugins.modules("sequences", including))
    return some if including is None or including in some else installed_steps()


@cache
def _steps_in(*modules: ModuleType) -> dict[str, Step]:
    return {
        value.name: value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, Step)
    }


def _is_group(hint: Any) -> bool:
    return is_dataclass(hint) and hint is not Sweep


def _call_with_groups(
    function: Callable[..., None], groups: Mapping[str, type], /, *roles: object, **given: object
) -> None:
    for name, group in groups.items():
        members = given.keys() & inspect.signature(group).parameters.keys()
        given[name] = group(**{own: given.pop(own) for own in members})
    function(*roles, **given)


def _parameters(taker: Callable[..., object]) -> Iterator[tuple[str, Parameter]]:
    """Of a step's function, or of a group."""
    hints = get_type_hints(taker, include_extras=True)
    for name, argument in inspect.signature(taker).parameters.items():
        if argument.kind is argument.KEYWORD_ONLY or is_dataclass(taker):
            if _is_group(hint := hints.get(name)) and not is_dataclass(taker):
                yield from _parameters(hints[name])
            else:
                yield name, _parameter(argument, hint)


def _parameter(argument: inspect.Parameter, hint: Any) -> Parameter:
    python_type, declared, *_ = *get_args(hint), None, None
    if not isinstance(declared, Parameter):
        raise TypeError(f'write {argument.name}: Annotated[float, Parameter("V", "What it is")]')
    required = argument.default is argument.empty
    return replace(
        declared,
        type=_TYPES[next(iter(get_args(python_type)), python_type)],
        required=required,
        default=None if required else argument.default,
    )
