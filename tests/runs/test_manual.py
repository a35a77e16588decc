"""The manual's examples work as printed, its links lead somewhere, and its tables are fresh."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main
import yaml
from plugin_lab import write_example
from support import JFET, ROOT, Trial, recipe, value, write

import benchctl
from benchctl import plugins
from benchctl.bench.loading import load_bench
from benchctl.campaign.loading import load_campaign
from benchctl.cli import app
from benchctl.cli.help import commands
from benchctl.recipe.loading import load_plan

PAGES = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]
# tests/plugins and tests/store run these pages' programs, with the files that they need.
RUN_ELSEWHERE = ("docs/extending.md", "docs/reading-runs.md")
GAN_DIODE = "{id: G1, model: gan_diode}"
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMANDS = dict(commands(typer.main.get_command(app)))


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def examples(page, language):
    return [code for own, code in FENCED.findall(text_of(page)) if own == language]


def every(language, pages=PAGES):
    return [
        pytest.param(page, code, id=f"{page}:{number}")
        for page in pages
        for number, code in enumerate(examples(page, language))
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings}


def links(page):
    """Each as the file that it leads to, and the anchor there."""
    for target in re.findall(r"\]\(([^)]*)\)", FENCED.sub("", text_of(page))):
        name, _, anchor = target.partition("#")
        yield ((ROOT / page).parent / name).resolve() if name else ROOT / page, anchor


def load_as_part_of_a_bench(text):
    """It takes the instruments of the shipped bench that has all that it names."""
    part, words = yaml.safe_load(text), set(re.findall(r"\w+", text))
    name = "keithley" if "ls" in words else "thermostream" if "stream" in words else "built_in"
    whole = yaml.safe_load(plugins.yaml_files("recipes", "benches")[name].read_text("utf-8"))
    bench = {"instruments": whole["instruments"], **part}
    return load_bench(write("bench.yaml", yaml.safe_dump(bench)))


def load_as_part_of_a_recipe(text):
    """It gets the device or the steps that it lacks."""
    if text.startswith("- expect"):
        shots = "{v_bus: 400 V, i_load: 20 A, v_gs_on: 0 V, v_gs_off: -26 V}"
        text = f"- double_pulse: {shots}\n{text}"
    if text.startswith("- "):
        text = f"steps:\n{text}"
    keys = yaml.safe_load(text)
    if "device" not in keys:
        text += f"device: {GAN_DIODE if 'recover' in text else JFET}\n"
    if "steps" not in keys:
        text += "steps: [wait: 1 s]\n"
    cold = plugins.yaml_files("recipes", "benches")["thermostream"] if "[0 degC" in text else None
    return load_plan(write("example.yaml", text), cold)


@pytest.mark.parametrize(("page", "text"), every("yaml", sorted({*PAGES} - {*RUN_ELSEWHERE})))
def test_a_yaml_example_passes_the_checks(page, text, request):
    written = yaml.safe_load(text)
    keys = {*written} if isinstance(written, dict) else set()
    if "plugins" in keys:
        write_example()
        request.addfinalizer(lambda: plugins.use(()))
    if "instruments" in keys:
        load_bench(write("bench.yaml", text))
    elif keys & {"setups", "heater", "twin"}:
        load_as_part_of_a_bench(text)
    elif "window" in keys:
        load_campaign(write("campaign.yaml", text.replace("[python,", f"['{sys.executable}',")))
    elif "device_file" in keys:
        write("part.yaml", text)
        load_plan(recipe("- wait: 1 s", "{id: D1, model: part.yaml}"))
    elif "parameters" in keys:
        write("sequences/mine.yaml", text)
        assert "sequences/mine" in load_plan(recipe("- mine: {temperature: 50 degC}")).sources
    else:
        load_as_part_of_a_recipe(text)


def command_lines(script):
    for line in re.split(r"\n|&&", script.replace("\\\n", " ")):
        words = shlex.split(line.partition(" > ")[0], comments=True)
        if words and Path(words[0]).name == "benchctl":
            yield words[1:]


@pytest.mark.parametrize(("page", "script"), every("sh"))
def test_a_command_line_parses_and_its_shipped_recipe_passes_the_checks(page, script):
    for words in command_lines(script):
        length = 1 if words[0] in COMMANDS else 2
        name = " ".join(words[:length])
        given = COMMANDS[name].make_context(name, words[length:]).params
        if name == "run" and not given["bench"] and ".yaml" not in " ".join(words):
            load_plan(given["recipe"], None, given["overrides"] or ())


def test_every_command_is_listed_and_every_option_exists():
    assert [name for name in COMMANDS if f"|`{name} " not in text_of("docs/commands.md")] == []
    known = {opt for own in COMMANDS.values() for one in own.params for opt in one.opts}
    known |= {"--help", "--version", "--install-completion"}
    for page in {*PAGES} - {"docs/benchmarks.md"}:
        quoted = " ".join(re.findall(r"`([^`]+)`", FENCED.sub("", text_of(page))))
        assert {*re.findall(r"(?<![\w-])--[a-z][a-z-]+", quoted)} <= known, page


@pytest.mark.parametrize(
    "page", [own for own in PAGES if examples(own, "python") and own not in RUN_ELSEWHERE]
)
def test_the_python_examples_run_in_turn(page, capsys):
    write("results.csv", "device_id,value\n'=1+1,1.5\n007,\n")
    names = {}
    for code in examples(page, "python"):
        exec(code, names)
        assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for path, anchor in links(page):
        assert path.is_file()
        assert not anchor or anchor in anchors(path), f"{path.name} has no #{anchor}"


def test_the_readme_leads_to_every_page():
    assert {ROOT / page for page in PAGES[1:]} - {path for path, _ in links("README.md")} == set()


def test_the_architectures_layers_are_those_of_the_import_contract():
    contract = text_of(".importlinter").partition("layers =\n")[2].partition("\n\n")[0]
    rows = re.findall(r"^\|(`.*?)\|", text_of("docs/architecture.md"), re.MULTILINE)
    assert [re.findall(r"\w+", row) for row in rows] == [
        re.findall(r"\w+", layer) for layer in contract.splitlines()
    ]


def test_the_generated_tables_are_fresh():
    line = [sys.executable, str(ROOT / "docs" / "generate.py"), "--check"]
    checked = subprocess.run(line, capture_output=True, text=True, timeout=120)
    assert checked.returncode == 0, checked.stderr


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md"])
def test_the_recipe_runs_on_the_manuals_bench(page):
    bench = write("lab.yaml", examples("docs/benches.md", "yaml")[0])
    run = benchctl.run(write("r.yaml", examples(page, "yaml")[0]), bench=bench, dry_run=True)
    assert list(run.criteria.passed) == [True]


def test_a_family_that_ends_blocked_on_the_manuals_bench():
    path = write(
        "r.yaml",
        """
        device:
          id: A38
          model: sic_jfet_lot_a
          ratings: {v_ds: 600 V}
          parameters: {}
        steps:
          - for: {temperature: [25 degC, 225 degC]}
            do:
              - set_temperature: {target: $temperature}
              - pulsed_iv:
                  v_gs: {from: 0 V, to: -24 V, step: -2 V}
                  v_ds_max: 20 V
        """,
    )
    run = Trial(path, write("lab.yaml", examples("docs/benches.md", "yaml")[0])).run()
    assert value(run, "r_on", v_gs=0, temperature=298.15) == pytest.approx(0.1029, rel=0.02)
    assert value(run, "r_on", v_gs=-24, temperature=298.15) is None
