"""Reads a YAML file into nodes."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from benchctl.documents.nodes import Fields, Items, Node, Text, mistake
from benchctl.documents.validation import Problems
from benchctl.errors import Place

MOST_BYTES = 500_000
MOST_NESTING = 50
MOST_VALUES = 50_000  # counted with aliases expanded

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
_NO_BREAK_SPACES = str.maketrans("\u00a0\u202f", "  ")


@dataclass(frozen=True)
class Document:
    path: Path
    text: str
    root: Fields


def read_document(path: Path, problems: Problems) -> Document:
    """Mistakes that leave the rest readable go to ``problems``. The others are raised."""
    start = Place(str(path), 1)
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise mistake(Place(str(path)), f"cannot be read: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise mistake(start, f"the file is larger than the limit of {MOST_BYTES:,} bytes")
    text = _decode(raw, start)
    root = parse(text, start, problems)
    if not isinstance(root, Fields):
        what = "is empty" if not root else "is not made of 'name: value' lines"
        raise mistake(root, f"the file {what}; `benchctl list` names examples to start from")
    return Document(path, text, root)


def parse(text: str, start: Place, problems: Problems) -> Node:
    """A ``start`` with no line, such as an option, is the place of every value."""
    builder = _Builder(text.translate(_NO_BREAK_SPACES), start, problems)
    if control := _CONTROL.search(text):
        place = builder.place(text.count("\n", 0, control.start()))
        raise mistake(place, f"control character {control[0]!a}; save the file as plain text")
    try:
        return builder.document()
    except yaml.MarkedYAMLError as error:
        raise builder.syntax_error(error) from None


def _decode(raw: bytes, start: Place) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:2].count(0) == 1:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = raw.removeprefix(codecs.BOM_UTF8).decode(candidate)
        except UnicodeDecodeError:
            continue
        return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\x00")
    raise mistake(start, "the file is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


class _Builder:
    """Builds from parser events, so that the limits hold before anything is expanded."""

    def __init__(self, text: str, start: Place, problems: Problems) -> None:
        self._text = text
        self._start = start
        self._problems = problems
        self._events: Iterator[yaml.Event] = yaml.parse(text, _LOADER)
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        self._values = 0
        self._deepest = 0
        self._previous: yaml.Event | None = None

    def place(self, line_from_zero: int) -> Place:
        return Place(self._start.file, line_from_zero + 1) if self._start.line else self._start

    def document(self) -> Node:
        found = [
            self._node(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)
        ]
        filled = [node for node in found if node != ""]
        if len(filled) > 1:
            raise mistake(filled[1], "a second YAML document starts here; remove the '---'")
        return filled[0] if filled else Text("", self._start)

    def syntax_error(self, error: yaml.MarkedYAMLError) -> Exception:
        unclosed = error.context_mark and re.search("flow|quoted|simple key", error.context or "")
        mark = error.context_mark if unclosed else error.problem_mark
        lines = self._text.split("\n")
        line = min(mark.line if mark else 0, len(lines) - 1)
        if re.match(r" *\t", lines[line]):
            return mistake(self.place(line), "a tab indents this line; use spaces")
        fix = "check the indentation and the brackets, and put text that holds ': ' in quotes"
        return mistake(self.place(line), f"not valid YAML ({error.problem}); {fix}")

    def _node(self, event: yaml.Event, depth: int) -> Node:
        assert isinstance(event, yaml.NodeEvent)
        place = self.place(event.start_mark.line if event.start_mark else 0)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise mistake(place, f"'*{event.anchor}' needs a finished '&{event.anchor}' above")
            node, values, height = self._anchors[event.anchor]
            self._count(values, depth + height, place)
            return node
        if (tag := getattr(event, "tag", None)) and not re.search(r"2002:(str|int|float)$", tag):
            raise mistake(place, "YAML tags are not read; put text that starts with ! in quotes")
        values_before, deepest_before, self._deepest = self._values, self._deepest, depth
        self._count(1, depth, place)
        if isinstance(event, yaml.ScalarEvent):
            node = self._scalar(event, place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items(list(self._children(depth)), place)
        else:
            node = self._fields(self._children(depth), place)
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - values_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth + 1)

    def _count(self, values: int, depth: int, place: Place) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MOST_NESTING:
            raise mistake(place, f"nested deeper than the limit of {MOST_NESTING} levels")
        if self._values > MOST_VALUES:
            raise mistake(
                place,
                f"more than the limit of {MOST_VALUES:,} values, with aliases expanded; "
                "write long sweeps as {from, to, step}",
            )

    def _scalar(self, event: yaml.ScalarEvent, place: Place) -> Text:
        self._refuse_decimal_comma(event, place)
        absent = not event.style and event.value in ("~", "null", "Null", "NULL")
        return Text("" if absent else event.value, place)

    def _refuse_decimal_comma(self, event: yaml.ScalarEvent, place: Place) -> None:
        """Between brackets YAML splits ``2,5 V`` into two values."""
        previous, self._previous = self._previous, event
        if not (isinstance(previous, yaml.ScalarEvent) and previous.end_mark and event.start_mark):
            return
        written = f"{previous.value},{event.value}"
        gap = self._text[previous.end_mark.index : event.start_mark.index]
        if gap == "," and re.fullmatch(r"[-+−]?\d+,\d+ *[^\d .].*", written):
            raise mistake(place, f"'{written}' has a decimal comma; write a decimal point")

    def _fields(self, children: Iterator[Node], place: Place) -> Fields:
        fields, merged = Fields({}, place), Fields({}, place)
        for key in children:
            value = next(children)
            if not isinstance(key, Text):
                raise mistake(key, "a key must be a plain name; check the brackets")
            if key == "<<":
                for source in reversed(value) if isinstance(value, Items) else [value]:
                    if not isinstance(source, Fields):
                        raise mistake(key, "'<<' merges 'name: value' pairs only")
                    merged.update(source)
            elif key in fields:
                first = fields.place_of(key).line
                self._problems.add(key.place, f"'{key}' is repeated from line {first}; keep one")
            else:
                fields[key] = Text("", key.place) if value == "" else value
        return Fields({**merged, **fields}, place) if merged else fields
