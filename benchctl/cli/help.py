"""``--help``: the same with every version of Typer, and at any width."""

import inspect
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand, TyperGroup

from benchctl.layout import JOINER, definitions, paragraph

_EXIT_CODES = "Exit codes: "  # begins a docstring's paragraph, in which semicolons part them


class _Help:
    """Typer takes a context's and a formatter's classes from Click or has its own, by version."""

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        formatter.write(_usage(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write("\n\n".join(_sections(ctx)))


class Command(_Help, TyperCommand):
    pass


class Group(_Help, TyperGroup):
    pass


def commands(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each command under the words that call it, such as ``campaign run``."""
    for name, command in group.commands.items():
        if isinstance(command, TyperGroup):
            yield from commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def _sections(context: Any) -> Iterator[str]:
    texts = _paragraphs(context.command)
    yield _usage(context)
    yield from (paragraph(text) for text in texts if not text.startswith(_EXIT_CODES))
    if isinstance(context.command, TyperGroup):
        yield from _command_lists(context.command)
    for kind in ("argument", "option"):
        if rows := {_name(own): own.help for own in _parameters(context, kind)}:
            yield f"{kind.title()}s:\n{definitions(rows)}"
    for text in texts:
        if text.startswith(_EXIT_CODES):
            codes = text.removeprefix(_EXIT_CODES).removesuffix(".").split("; ")
            yield f"Exit codes:\n{definitions(dict(own.split(' ', 1) for own in codes))}"


def _usage(context: Any) -> str:
    words = [context.command_path]
    if isinstance(context.command, TyperGroup):
        words.append("COMMAND ...")
    else:
        words += map(_name, _parameters(context, "argument"))
        words += (_name(own) for own in _parameters(context, "option") if own.required)
        words.append("[OPTIONS]")
    return paragraph(" ".join(own.replace(" ", JOINER) for own in words), "Usage: ")


def _command_lists(group: TyperGroup) -> Iterator[str]:
    found = dict(commands(group))
    sections: dict[str, dict[str, str]] = {}
    for name, command in found.items():
        summary, *_ = _paragraphs(command)
        sections.setdefault(command.rich_help_panel, {})[name] = summary
    for heading, rows in sections.items():
        yield f"{heading}:\n{definitions(rows, max(map(len, found)))}"


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(own.split()) for own in inspect.cleandoc(command.help).split("\n\n")]


def _parameters(context: Any, kind: str) -> list[Any]:
    return [own for own in context.command.get_params(context) if own.param_type_name == kind]


def _name(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar)
    names = ", ".join(sorted(parameter.opts, key=len))
    return names if parameter.is_flag else f"{names} {parameter.metavar}"
