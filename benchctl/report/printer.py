"""Results at the console. No text is read as markup or as a control code."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from benchctl.layout import escaped
from benchctl.report.tables import Column, fits
from benchctl.vocabulary import SIMULATED

_RULE_UNDER_HEAD = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)


class Printer:
    """With ``soft_wrap`` the terminal breaks long lines, so that a path can be copied whole."""

    def __init__(self, console: Console, soft_wrap: bool = False) -> None:
        self._console, self._soft_wrap = console, soft_wrap

    def text(self, text: str, style: str = "") -> Text:
        return Text(escaped(text, self._console.encoding), style)

    def say(self, text: str = "", style: str = "") -> None:
        self._console.print(self.text(text, style), soft_wrap=self._soft_wrap)

    def warn_of_simulation(self) -> None:
        self.say(SIMULATED, "yellow")

    def footnotes(self, notes: Mapping[str, int]) -> None:
        for text, number in notes.items():
            self.say(f"[{number}] {text}")

    def table(self, columns: list[Column]) -> None:
        """One that is too wide is set out downwards, as a number must never be folded."""
        headings, *rows = zip(*columns, strict=True)
        if fits(columns, self._console.width):
            self._console.print(self._ruled(headings, rows))
        elif headings[:2] != ("result", "value") or {"original", "method"} & set(headings):
            self._console.print(Group(*(self._stacked(headings, row) for row in rows)))
        else:
            self._console.print(Group(*self._under_conditions(headings, rows)))

    def _ruled(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
        table = Table(box=_RULE_UNDER_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
        for heading in headings:
            table.add_column(self.text(heading), justify="right", overflow="fold")
        for row in rows:
            table.add_row(*map(self.text, row))
        return table

    def _stacked(self, headings: Sequence[str], row: Sequence[str]) -> Text:
        first = row[0] if row[0][:1].isalpha() else f"{headings[0]} {row[0]}"
        return self.text("\n  ".join([first, *_named(headings[1:], row[1:])]))

    def _under_conditions(
        self, headings: Sequence[str], rows: Sequence[Sequence[str]]
    ) -> Iterator[Text]:
        for index, (conditions, group) in enumerate(groupby(rows, lambda row: row[2:])):
            yield self.text(
                "\n" * bool(index) + ", ".join(_named(headings[2:], conditions)), "bold"
            )
            yield from (self.text(f"  {name:<14} {value}") for name, value, *_ in group)


def _named(headings: Sequence[str], cells: Sequence[str]) -> list[str]:
    pairs = zip(headings, cells, strict=True)
    return [f"{name} {cell}".replace("\n", " ") for name, cell in pairs if cell]
