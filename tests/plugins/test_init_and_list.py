import json
import re
import shlex
from pathlib import Path

import jsonschema
import pytest
import yaml
from plugin_lab import edit, invoke
from support import value

import benchctl


def test_the_starter_passes_its_schemas_and_check_and_dry_runs(monkeypatch):
    told = invoke("init", "my lab/first").stdout
    (_, folder), check, dry_run = map(
        shlex.split, re.findall(r"^  ((?:cd|benchctl) .*)", told, re.M)[:3]
    )
    monkeypatch.chdir(folder)
    for name in ("bench.yaml", "recipe.yaml"):
        text = Path(name).read_text()
        schema = Path(re.match(r"# yaml-language-server: \$schema=(.*)", text)[1])
        jsonschema.validate(yaml.safe_load(text), json.loads(schema.read_text()))
    assert invoke(*check[1:]).exit_code == 0
    assert dry_run[1:] == ["run", "recipe.yaml", "--bench", "bench.yaml", "--dry-run"]
    run = benchctl.run("recipe.yaml", bench="bench.yaml", dry_run=True)
    assert value(run, "ideality") == pytest.approx(2.36, rel=0.01)


def test_the_starter_works_with_its_suggestions_taken():
    invoke("init", ".")
    for line in ("psu:", "dmm:", "heater:"):
        edit("bench.yaml", f"# {line}", line)
    for line in ("kind:", "ratings:", "- set_temperature", "- expect:"):
        edit("recipe.yaml", f"# {line}", line)
    edit("recipe.yaml", "model: sic_diode_d1", "")
    assert benchctl.run("recipe.yaml", bench="bench.yaml", dry_run=True).passed


def test_init_writes_nothing_where_one_of_its_files_exists():
    Path("recipe.yaml").write_text("mine")
    refused = invoke("init", ".")
    assert (refused.exit_code, "already has recipe.yaml" in refused.stderr) == (2, True)
    assert [own.read_text() for own in Path().iterdir()] == ["mine"]
    assert invoke("init", "recipe.yaml").exit_code == 2


@pytest.mark.parametrize("columns", [80, 40])
def test_the_list_fits_the_terminal(columns):
    text = invoke("list", COLUMNS=str(columns)).stdout
    assert max(map(len, text.splitlines())) <= columns
    assert all(own in text for own in ("current_limit (A)", "Roles: curve_tracer", "IT6726V"))
    assert text.isascii()


def test_the_list_as_json():
    listed = json.loads(invoke("list", "--json").stdout)
    assert listed["sequences"]["diode_iv"]["parameters"]["settling"]["unit"] == "s"
    assert {"smu", "gate"} <= set(listed["drivers"]["keysight_b2902a"]["roles"])
    assert listed["models"]["sic_diode_d1"]["kind"] == "diode"
