"""A run's status, results and criteria as text."""

from rich.console import Console
from rich.text import Text

from benchctl.report.printer import Printer
from benchctl.report.tables import tabulate
from benchctl.store.reader import Run
from benchctl.units import format_duration

_STATUS_STYLES = {"completed": "green", "failed": "red"}


def print_summary(run: Run, console: Console) -> None:
    stored, printer = run.to_dict(), Printer(console)
    printer.say(f"{run.title} - device {run.device_id}", "bold")
    status = f"Status: {run.status}, {format_duration(run.duration)} of bench time"
    printer.say(status, _STATUS_STYLES.get(run.status, "yellow"))
    if run.reason:
        printer.say(f"Reason: {run.reason}")
    if run.simulated:
        printer.warn_of_simulation()
    remarks, tables, changes, notes = tabulate(stored["results"], console.width)
    for remark in remarks:
        printer.say(remark)
    for columns in tables:
        printer.say()
        printer.table(columns)
    if changes:
        printer.say()
        printer.say("Before and after the stress", "bold")
        printer.table(changes)
    if notes or not stored["results"]:
        printer.say("" if notes else "No results.")
    printer.footnotes(notes)
    if stored["criteria"]:
        printer.say()
    for criterion in stored["criteria"]:
        verdict = ("PASS", "green") if criterion["passed"] else ("FAIL", "bold red")
        text = ": ".join(filter(None, (criterion["text"], criterion["detail"])))
        console.print(Text.assemble(verdict, "  ", printer.text(text)))
