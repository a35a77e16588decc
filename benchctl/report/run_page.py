"""The page of one run, alone or against another."""

from benchctl.report.account import Account
from benchctl.report.differences import deviations, differences
from benchctl.report.overlays import comparable, with_reference
from benchctl.report.panels import charts
from benchctl.report.pictures import pictures
from benchctl.report.rendering import render
from benchctl.report.shots import shot_panels


def run_page(account: Account, other: Account | None, refresh: int | None) -> str:
    run, comparison = account.run, {}
    simulated = run.simulated or bool(other and other.run.simulated)
    if other:
        ours, theirs = comparable(run.path), comparable(other.run.path)
        name = other.run.path.name + " (simulated)" * other.run.simulated
        shown = pictures(with_reference(ours, theirs, name), simulated)
        found, unpaired = differences(account.results, other.results)
        comparison = {
            "differences": found,
            "unpaired": unpaired,
            "deviations": list(deviations(ours, theirs)),
        }
    else:
        shown = pictures(charts(run), simulated, shot_panels(run))
    return render(
        "run.html",
        title=run.title,
        account=account,
        other=other,
        pictures=shown,
        simulated=simulated,
        refresh=refresh,
        **comparison,
    )
