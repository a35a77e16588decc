"""As much of Lua as TSP commands need: assignments and calls, on names, numbers and strings.

Text is parsed into small functions. It is never handed to Python's own interpreter.
"""

import re
from collections.abc import Callable
from typing import Protocol

from .instrument import Rejected

SYNTAX_ERROR, RUNTIME_ERROR = -285, -286
_DEEPEST = 50
_TOKEN = re.compile(
    r"""--[^\n]*|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\w*|[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*"""
    r"""|"[^"\n]*"|'[^'\n]*'|\S""",
    re.ASCII,
)
_NAME = re.compile(r"[A-Za-z_][\w.]*", re.ASCII)
_LITERALS = {"true": True, "false": False, "nil": None}

Values = list[object]


class Names(Protocol):
    """What a script can reach, by dotted name."""

    def look_up(self, name: str) -> object: ...
    def assign(self, name: str, value: object) -> None: ...


Expression = Callable[[Names], Values]


def as_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise Rejected(RUNTIME_ERROR)
    return float(value)


def parse(chunk: str) -> list[Expression]:
    """The statements. A syntax error anywhere means that none of them runs."""
    parser = _Parser(chunk)
    statements = []
    while parser.tokens:
        if not parser.accept(";"):
            statements.append(parser.statement())
    return statements


def _first(expression: Expression, names: Names) -> object:
    return next(iter(expression(names)), None)


def _all(expressions: list[Expression], names: Names) -> Values:
    """Only the last of a list may give several values, or none."""
    values = [_first(expression, names) for expression in expressions[:-1]]
    return values + expressions[-1](names) if expressions else []


class _Parser:
    def __init__(self, chunk: str) -> None:
        self.tokens: list[str] = [
            token for token in _TOKEN.findall(chunk)[::-1] if token[:2] != "--"
        ]

    def accept(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def statement(self) -> Expression:
        targets = [self._name()]
        if self.accept("("):
            return self._call(targets[0], depth=0)
        while self.accept(","):
            targets.append(self._name())
        self._expect("=")
        expressions = self._list(depth=0)

        def assign(names: Names) -> Values:
            values = _all(expressions, names) + [None] * len(targets)
            for target, value in zip(targets, values, strict=False):
                names.assign(target, value)
            return []

        return assign

    def _expect(self, token: str) -> None:
        if not self.accept(token):
            raise Rejected(SYNTAX_ERROR)

    def _name(self) -> str:
        if not self.tokens or not _NAME.fullmatch(self.tokens[-1]):
            raise Rejected(SYNTAX_ERROR)
        return self.tokens.pop()

    def _list(self, depth: int) -> list[Expression]:
        expressions = [self._expression(depth)]
        while self.accept(","):
            expressions.append(self._expression(depth))
        return expressions

    def _call(self, name: str, depth: int) -> Expression:
        arguments = [] if self.tokens[-1:] == [")"] else self._list(depth + 1)
        self._expect(")")

        def call(names: Names) -> Values:
            if not callable(function := names.look_up(name)):
                raise Rejected(RUNTIME_ERROR)
            return list(function(*_all(arguments, names)) or ())

        return call

    def _expression(self, depth: int) -> Expression:
        if depth > _DEEPEST or not self.tokens:
            raise Rejected(SYNTAX_ERROR)
        if self.accept("-"):
            operand = self._expression(depth + 1)
            return lambda names: [-as_number(_first(operand, names))]
        if self.tokens[-1] in _LITERALS or not _NAME.fullmatch(self.tokens[-1]):
            value = _literal(self.tokens.pop())
            return lambda _: [value]
        name = self._name()
        return self._call(name, depth) if self.accept("(") else lambda names: [names.look_up(name)]


def _literal(token: str) -> object:
    if token in _LITERALS:
        return _LITERALS[token]
    if len(token) > 1 and token[0] in "\"'":
        return token[1:-1]
    if not re.fullmatch(r"[0-9.]+(?:[eE][+-]?[0-9]+)?", token) or token == ".":
        raise Rejected(SYNTAX_ERROR)
    return float(token)
