"""Sets plain text out for the terminal's width."""

import math
import os
import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence

JOINER = "\N{NO-BREAK SPACE}"  # keeps two words on one line
_NARROWEST_TEXT = 36  # with less room beside the names, the text goes below them
_WIDEST = 100


def width() -> int:
    return min(max(shutil.get_terminal_size((80, 24)).columns, 20), _WIDEST)


def room() -> float:
    """How wide a row may be. In a pipe or a log, it stays one line."""
    is_watched = "COLUMNS" in os.environ or (sys.stdout is not None and sys.stdout.isatty())
    return shutil.get_terminal_size((80, 24)).columns if is_watched else math.inf


def paragraph(text: str, first: str = "", rest: str | None = None) -> str:
    """``first`` begins its first line, and ``rest`` the others. No word is broken."""
    filled = textwrap.fill(
        text,
        width(),
        initial_indent=first,
        subsequent_indent=" " * len(first) if rest is None else rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return filled.replace(JOINER, " ") or first.rstrip()


def definitions(rows: Mapping[str, str], name_width: int = 0) -> str:
    """Names with their text beside them, or below them where there is no room."""
    column = max([name_width, *map(len, rows)]) + 4
    is_beside = width() - column >= _NARROWEST_TEXT or column <= 8
    margin, lines = " " * (column if is_beside else 4), []
    for name, text in rows.items():
        first, *rest = (text or "-").splitlines()
        if is_beside:
            lines.append(paragraph(first, f"  {name}".ljust(column)))
        else:
            lines += [f"  {name}", paragraph(first, margin)]
        lines += [paragraph(part, margin) for part in rest]
    return "\n".join(lines)


def table(headings: Sequence[str], rows: Sequence[Sequence[str]], keys: int = 1) -> str:
    """Where it is too wide, each row is a paragraph under its first ``keys`` cells."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in (headings, *rows)]
    if max(map(len, lines)) <= room():
        return "\n".join(lines)
    lines = []
    for row in rows:
        cells = (f"{name} {cell}" for name, cell in zip(headings[keys:], row[keys:], strict=True))
        lines.append(paragraph(", ".join(row[:keys]), "  "))
        lines.append(paragraph("; ".join(own.replace(" ", JOINER) for own in cells), "    "))
    return "\n".join(lines)


def escaped(text: str, encoding: str) -> str:
    """Spells out what the encoding lacks, and control codes, which a terminal would obey."""
    text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    return text.encode(encoding, "backslashreplace").decode(encoding)
