"""Every command's help and output, on narrow, plain and foreign terminals."""

import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from plugin_lab import invoke
from support import ROOT, recipe, write
from typer.main import get_command

import benchctl
from benchctl.cli import analyse, app, fit
from benchctl.cli.help import commands
from benchctl.models.catalogue import presets
from benchctl.recipe.loading import load_plan

COMMANDS = [name for name, _ in commands(get_command(app))]
ID = "Ω-é"

# One process runs the commands in turn through the real entry point, as starting is the cost.
IN_TURN = """
import json, sys
from benchctl.__main__ import main
codes = []
for line in json.loads(sys.argv[1]):
    sys.argv[1:] = line.split()
    try:
        main()
    except SystemExit as end:
        codes.append(end.code)
open("codes", "w").write(json.dumps(codes))
"""


def in_turn(lines, stdout, **environment):
    line = [sys.executable, "-c", IN_TURN, json.dumps(lines)]
    streams = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": stdout}
    return subprocess.Popen(line, env=os.environ | environment, **streams)


def codes():
    return json.loads(Path("codes").read_text())


@pytest.fixture(scope="module")
def run_file(tmp_path_factory):
    out = tmp_path_factory.mktemp("terminals") / "d.h5"
    return benchctl.run("sic_diode_iv", set={"device.id": ID}, out=out).path


@pytest.mark.parametrize("columns", [40, 60, 80])
def test_help_fits_and_is_whole(columns):
    for name in ["", "campaign", "sim", *COMMANDS]:
        shown = invoke(*name.split(), "-h", COLUMNS=str(columns))
        assert shown.exit_code == 0
        assert shown.stdout.isascii()
        assert max(map(len, shown.stdout.splitlines())) <= columns, name
        assert not re.search(r"[{}<>\x1b]|None|[a-z]\.\.\.|\n\n\n|  -$", shown.stdout, re.M), name


def test_the_manual_and_the_help_list_every_command():
    table = (ROOT / "docs/commands.md").read_text("utf-8").partition("\n\n`")[0]
    assert re.findall(r"^\|`([a-z]+(?: [a-z]+)?)", table, re.M) == COMMANDS
    assert re.findall(r"^  ([a-z]+(?: [a-z]+)?)  ", invoke("--help").stdout, re.M) == COMMANDS


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("run jfet_p", ["jfet_part.yaml", "jfet_pulsed_iv"]),
        ("run folder/", []),
        ("campaign run n", ["nightly"]),
        ("analyse d", ["decay", "diode", "dlts"]),
        ("sim serve --device gan_h", ["gan_hemt_650v"]),
        ("conform srs", ["srs_ps350"]),
        ("list mod", ["models"]),
    ],
)
def test_completion(typed, offered):
    write("jfet_part.yaml", "")
    shell = {"COMP_WORDS": f"benchctl {typed}", "COMP_CWORD": str(len(typed.split()))}
    assert invoke(_ROOT_COMPLETE="complete_bash", **shell).stdout.split() == offered


def test_help_names_all_kinds_and_equations():
    from benchctl.fit.choice import METHODS
    from benchctl.study.kinds import KINDS

    assert (tuple(KINDS), tuple(METHODS)) == (analyse._KINDS, fit._EQUATIONS)


def test_a_narrow_terminal_folds_no_number(run_file):
    def numbers(columns):
        text = invoke("analyse", "diode", run_file, "--method", "all", COLUMNS=columns).stdout
        return re.findall(r"\d\S* \+/- \S+", text)

    assert len(numbers("200")) == 9
    assert numbers("40") == numbers("200")


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pty")
@pytest.mark.parametrize(
    ("environment", "is_coloured"),
    [
        ({"PYTHONIOENCODING": "cp1252"}, True),
        ({"PYTHONIOENCODING": "cp437", "NO_COLOR": "1"}, False),
        ({"PYTHONIOENCODING": "ascii", "TERM": "dumb"}, False),
    ],
)
def test_colour_and_code_pages(run_file, environment, is_coloured, monkeypatch):
    for name in ("NO_COLOR", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)
    lines = [f"init {ID}", f"check {ID}/recipe.yaml", f"show {run_file}", f"show {ID}.h5"]
    lines += [f"export {run_file} --out {ID}.csv", "-h"]
    reader, writer = os.openpty()
    with in_turn(lines, writer, **{"TERM": "xterm", "COLUMNS": "40", **environment}):
        os.close(writer)
        shown = b""
        with os.fdopen(reader, "rb", buffering=0) as terminal, suppress(OSError):
            while chunk := terminal.read(4096):
                shown += chunk
    assert codes() == [0, 0, 0, 2, 0, 0]
    assert ID.encode(environment["PYTHONIOENCODING"], "backslashreplace") in shown
    assert bool(re.search(rb"\x1b\[3\dm", shown)) == is_coloured


def test_a_closed_pipe_changes_neither_the_work_nor_the_exit_code(run_file):
    bench = "instruments: {smu: {driver: keysight_b2902a, address: 'GPIB0::1::INSTR'}}\n"
    write("b.yaml", bench + "twin: {faults: [{type: unplugged, instrument: smu, message: 1}]}")
    reader, writer = os.pipe()
    os.close(reader)
    lines = ["doctor --bench b.yaml --dry-run", f"export {run_file} --out all", f"show {run_file}"]
    in_turn([*lines, "-h", "rn"], writer).wait()
    os.close(writer)
    assert codes() == [4, 0, 0, 0, 2]
    assert len(list(Path("all").iterdir())) > 1


def test_analyse_replaces_a_file_only_by_force(run_file):
    mine, line = write("mine.csv", "mine"), ("analyse", "diode", run_file, "--out", "mine.csv")
    assert (invoke(*line).exit_code, mine.read_text()) == (2, "mine")
    assert invoke(*line, "--force").exit_code == 0
    assert "ideality" in mine.read_text()


def test_a_campaign_is_checked_but_not_taken_for_a_recipe():
    write("mine.yaml", invoke("list", "nightly").stdout)
    assert "4 runs" in invoke("check", "mine.yaml").stdout
    with pytest.raises(benchctl.InputError, match=r"^mine.yaml:1: this is a campaign[^\n]*$"):
        load_plan("mine.yaml")


def test_list_takes_a_kind_or_a_name():
    assert list(json.loads(invoke("list", "models", "--json").stdout)) == ["models"]
    assert json.loads(invoke("list", "gan_diode", "--json").stdout).keys() == {"models"}
    assert "Recipes" not in invoke("list", "drivers").stdout


def test_every_listed_model_is_a_device_file():
    for name, preset in presets().items():
        write("part.yaml", invoke("list", name).stdout)
        model = load_plan(recipe("- wait: 1 s", "{id: X, model: part.yaml}")).model
        assert (model.parameters, model.v_gs_off) == (preset.parameters, preset.v_gs_off), name


def test_the_manuals_own_parts_are_valid():
    page = (ROOT / "docs/own-part.md").read_text("utf-8")
    recipes = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    kinds = [load_plan(write("r.yaml", text)).sample.kind for text in recipes]
    assert kinds == ["fet", "diode", "igbt"]
