"""From the bytes of a text file to rows of cells, however it was saved."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Sequence

from benchctl.formats.table import Row, Unusable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\u200b": ""}
_SPACES = " "
# Spaces find whatever tabs find, and the numbers in titles too; so tabs and their like weigh more.
_SEPARATORS = {"\t": 1.5, ";": 1.5, "|": 1.5, ",": 1.0, _SPACES: 1.0}
_SAMPLE = 300
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_BRACKETS = r"\([^)]*\)|\[[^\]]*\]"
_WORD = re.compile(rf"{_BRACKETS}|[^\s(\[]+(?:\s*(?:{_BRACKETS}))?")
_SWAP_MARKS = str.maketrans(",.", ".,")


def decode(data: bytes) -> str:
    """Its lines end with LF."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            cause = "is truncated" if error.end == len(data) else "is binary, not a table"
            raise Unusable(f"it {cause} (read as {error.encoding}: {error.reason})") from None
        # A wrong code page can only spoil a unit, and that is then said to be unknown.
        text = data.decode("cp1252", "replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text or len(re.findall(r"[\x01-\x08\x0e-\x1a]", text[:4096])) > 4:
        raise Unusable("it is binary, not a table; export it as CSV")
    if not text.strip("\ufeff \t\r\n"):
        raise Unusable("it is empty")
    for fancy, plain in _TYPOGRAPHY.items():
        text = text.replace(fancy, plain)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def split(text: str) -> list[Row]:
    """By the separator and the decimal mark with which most of the text is numbers."""
    lines = text.split("\n")
    sample = [line[:2000] for line in lines[:: len(lines) // _SAMPLE + 1]]
    numbers = {own: _numbers(sample, own) for own in _SEPARATORS}
    separator = max(numbers, key=lambda own: _SEPARATORS[own] * len(" ".join(numbers[own])))
    marks = "".join(numbers[separator])
    rows = _cells(lines, separator)
    if marks.count(",") > marks.count("."):
        rows = (Row(line, tuple(map(_swapped, cells))) for line, cells in rows)
    try:
        return [row for row in rows if any(row.cells)]
    except csv.Error as error:
        raise Unusable(f"it is not a table: {error}") from None


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def with_point(cell: str) -> str:
    """For formats in which a comma can only be a decimal mark."""
    return cell.replace(",", ".") if "," in cell and is_number(cell) else cell


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.4 * len(head) and head.count(0) <= 0.5 * len(head):
            return encoding
    return "utf-8"


def _numbers(lines: Sequence[str], separator: str) -> list[str]:
    found = ([*filter(is_number, cells)] for own in lines for _, cells in _cells([own], separator))
    # A comma that ends a number is the separator, with a space after it.
    return [cell for cells in found if len(cells) > 1 for cell in cells if cell[-1] != ","]


def _cells(lines: Iterable[str], separator: str) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        cells: Iterable[str]
        if separator == _SPACES:
            cells = _words(line.strip())
        elif '"' in line:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            cells = line.split(separator)
        yield Row(number, tuple(map(str.strip, cells)))


def _words(line: str) -> list[str]:
    """A heading may hold spaces: before its unit, in quotes, or if wider gaps part the headings."""
    words = line.split()
    if not words or is_number(words[0]):
        return words
    if '"' in line:
        return next(csv.reader([line], delimiter=" ", skipinitialspace=True))
    mark, text = re.findall(r"^([#%!]*)\s*(?:Data:)?\s*(.*)", line)[0]
    if len(words := re.split(r"\s{2,}(?![(\[\s])|\t", text)) < 2:
        words = _WORD.findall(text) or [""]
    return [mark + words[0], *words[1:]]


def _swapped(cell: str) -> str:
    """A point among decimal commas may part thousands, so such a cell ceases to be a number."""
    return cell.translate(_SWAP_MARKS) if is_number(cell) else cell
