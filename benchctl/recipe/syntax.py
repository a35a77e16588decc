"""The statements that a list of steps is made of, before their references are filled in."""

import re
from dataclasses import dataclass

from benchctl.documents.nodes import Fields, Items, Node, Text, is_empty, mistake
from benchctl.documents.validation import Problems, check_keys

BLOCKS = ("for", "repeat", "setup", "monitor")
TOGETHER = "together"
KEYWORDS = (*BLOCKS, TOGETHER, "expect")
NAME = r"[A-Za-z_][A-Za-z0-9_]*"


@dataclass(frozen=True)
class Statement:
    """``- word: argument``. The word is a keyword, or the name of a step or a sequence."""

    word: Text
    argument: Node
    body: "tuple[Statement, ...]" = ()
    exceed: tuple[Text, ...] = ()


def parse_steps(node: Node, problems: Problems) -> tuple[Statement, ...]:
    if not isinstance(node, Items) or not node:
        problems.add(node.place, "give a list of steps here, each on a line that starts with '- '")
        return ()
    statements = []
    for item in node:
        with problems.collect():
            statements.append(_parse(item, problems))
    return tuple(statements)


def check_name(name: Text) -> None:
    if not re.fullmatch(NAME, name) or name in ("device", "limits"):
        raise mistake(name, f"'{name}' cannot be a name; use letters, digits and underscores")


def _parse(item: Node, problems: Problems) -> Statement:
    if isinstance(item, Text) and re.fullmatch(NAME, item):
        return Statement(item, Text("", item.place))
    if not isinstance(item, Fields):
        raise mistake(item, "write a step as '- name: {argument: value}'")
    words = [key for key in item if key not in ("do", "exceed") and isinstance(key, Text)]
    if not words:
        raise mistake(item, f"this names no step, and none of {', '.join(BLOCKS)}")
    word = words[0]
    if word in BLOCKS:
        check_keys(item, (word, "do", "exceed"), required=("do",))
    elif word == TOGETHER:
        check_keys(item, (word, "exceed"))
    elif len(words) > 1:
        raise mistake(
            words[1],
            f"'{words[1]}' stands beside '{word}'; indent it further if it is an argument, "
            "or start it with '- ' if it is a step",
        )
    holder = word if word == TOGETHER else "do"
    body = parse_steps(item[holder], problems) if holder in item else ()
    return Statement(word, item[word], body, _parse_exceed(item.get("exceed")))


def _parse_exceed(node: Node | None) -> tuple[Text, ...]:
    if node is None:
        return ()
    names = node if isinstance(node, Items) else [node]
    if not all(isinstance(name, Text) and not is_empty(name) for name in names):
        raise mistake(node, "'exceed' lists ratings by name, such as [v_ds]")
    return tuple(name for name in names if isinstance(name, Text))
