"""IEEE 488.2 message syntax, and keywords written as manuals write them: ``VOLTage``."""

import re
from collections.abc import Iterable

DECIMAL = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:\s*[eE]\s*[+-]?[0-9]+)?"
BLANKS = "".join(map(chr, range(33)))

_OPENER = re.compile(r"""["'(#]""")
_TOKEN = re.compile(r""""[^"\n]*"|'[^'\n]*'|\([^()\n;]*\)|#0[^\n]*|#[1-9]|[\r\n;,]""")


def split(text: str, separator: str) -> list[str]:
    """Split, but not within strings, channel lists or binary blocks."""
    if not _OPENER.search(text):
        return text.split(separator)
    parts = []
    start = position = 0
    while token := _TOKEN.search(text, position):
        position = token.end()
        if token[0] == separator:
            parts.append(text[start : token.start()])
            start = position
        elif block := block_span(text, token.start()):
            position = block[1]
    return [*parts, text[start:]]


def block_span(text: str, start: int = 0) -> tuple[int, int] | None:
    """Where the data lies, if a definite-length block begins at ``start``."""
    if header := re.match(r"#([1-9])([0-9]+)", text[start : start + 11]):
        digits = int(header[1])
        if len(header[2]) >= digits:
            first = start + 2 + digits
            return first, first + int(header[2][:digits])
    return None


def block(data: bytes | memoryview) -> str:
    length = str(len(data))
    return f"#{len(length)}{length}{str(data, 'latin-1')}"


def header_and_data(command: str) -> tuple[str, list[str]]:
    """A command's header, in capitals, and its arguments."""
    header, data = re.findall(r"(?s)([^\x00- (]*)(.*)", command.lstrip(BLANKS))[0]
    if not data.strip(BLANKS):
        return header.upper(), []
    return header.upper(), [_trim(argument) for argument in split(data, ",")]


def _trim(argument: str) -> str:
    argument = argument.lstrip(BLANKS)
    span = block_span(argument)
    end = span[1] if span else 0
    return argument[:end] + argument[end:].rstrip(BLANKS)


def short_form(keyword: str) -> str:
    return "".join(letter for letter in keyword if not letter.islower())


def spellings(keywords: Iterable[str]) -> dict[str, str]:
    """Both forms of each keyword, in capitals, and the short form that each stands for."""
    return {
        form: short_form(keyword)
        for keyword in keywords
        for form in (keyword.upper(), short_form(keyword))
    }
