import hashlib
import json
import os
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
import pyvisa
from plugin_lab import PAGE, edit, invoke, write_example
from support import Trial, value, write

import benchctl
from benchctl import InputError, Interrupted, kit, plugins
from benchctl.bench.loading import load_bench
from benchctl.clock import StopRequest
from benchctl.engine import runner
from benchctl.recipe.loading import load_plan, stored_plan
from benchctl.sim_instruments import kit as twin_kit
from benchctl.terminal import Terminal

RECIPE, DRIVER, STEP = "rectifier_slope", "lab/drivers/acme_ps30.py", "lab/sequences/slope.py"
MODEL, TWIN = "lab/models/rectifiers.py", "lab/sim_instruments/acme_ps30.py"
INFINITE = "determined('r_slope', 'slope', float('inf'))"


@pytest.fixture
def bench():
    return write_example()


def dry_run(bench, **options):
    return benchctl.run(RECIPE, bench=bench, dry_run=True, **options)


def test_an_infinite_result_meets_no_criterion(bench):
    edit(
        STEP,
        "    record, currents",
        f"    run.report([{INFINITE}])\n    return\n    record, currents",
    )
    call = "slope_resistance: {voltage: 1 V, current_limit: 50 mA}"
    steps = f"[{call}, expect: {{r_slope: {{min: 1 ohm}}}}]"
    write("r.yaml", f"device: {{id: D1, model: sic_diode_d1}}\nsteps: {steps}")
    run = benchctl.run("r.yaml", bench=bench, dry_run=True)
    assert (value(run, "r_slope"), run.passed) == (None, False)


def test_the_example_as_a_folder(bench):
    run, stiffer = dry_run(bench), dry_run(bench, set={"device.parameters.r_s": 4})
    assert run.passed
    assert value(stiffer, "r_slope") - value(run, "r_slope") == pytest.approx(2, rel=0.1)
    (kept,) = json.loads(run.documents["plugins"])
    digest = hashlib.sha256(Path(DRIVER).read_bytes()).hexdigest()
    assert kept["sha256"]["drivers/acme_ps30.py"] == digest
    assert str(Path("lab").absolute()) not in sys.path
    assert "drivers" not in sys.modules


@pytest.fixture
def install(monkeypatch):
    def forget():
        plugins._entry_points.cache_clear()
        plugins._installed.cache_clear()
        for name in [own for own in sys.modules if own.partition(".")[0] == "lab"]:
            del sys.modules[name]

    groups = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.S)[1])["project"][
        "entry-points"
    ]
    write("lab-1.2.dist-info/METADATA", "Name: lab\nVersion: 1.2\n")
    points = "".join(f"[{group}]\nlab = {own['lab']}\n" for group, own in groups.items())
    write("lab-1.2.dist-info/entry_points.txt", points)
    edit(write_example(), "plugins: [lab]", "")
    monkeypatch.syspath_prepend(Path.cwd())
    forget()
    yield
    forget()


def test_the_example_as_a_package(install):
    run = dry_run("bench.yaml")
    assert 2 < value(run, "r_slope") < 2.4
    assert json.loads(run.documents["plugins"]) == [{"package": "lab", "version": "1.2"}]


def test_a_broken_package_stops_only_what_needs_it(install):
    write("lab/__init__.py", "\nimport numpy\nimport absent_module\n")
    assert invoke("check", "sic_diode_iv").exit_code == 0
    refused = invoke("check", RECIPE, "--bench", "bench.yaml")
    assert (refused.exit_code, "__init__.py:2: " in refused.stderr) == (2, True)


def test_the_page_lists_all_that_the_kits_promise():
    promised = PAGE.partition("## What will keep working")[2]
    assert [n for n in (*kit.__all__, *twin_kit.__all__) if f"`{n}`" not in promised] == []


def test_a_folder_counts_only_when_it_is_named(bench, monkeypatch):
    assert "acme_ps30" in invoke("list", "--bench", bench).stdout
    assert "slope_resistance" in invoke("schema", "--bench", bench).stdout
    monkeypatch.chdir("lab")
    assert "acme_ps30" not in invoke("list", BENCHCTL_PLUGINS=os.pathsep).stdout
    assert "acme_ps30" in invoke("schema", "bench", BENCHCTL_PLUGINS=".").stdout
    refused = invoke("check", "sic_diode_iv", BENCHCTL_PLUGINS="absent")
    assert refused.stderr.startswith("BENCHCTL_PLUGINS: there are no plug-ins in ")


def test_two_benches_keep_their_own_plugins():
    first, second = write_example("a"), write_example("b")
    edit(f"b/{TWIN}", "Acme,", "Other,")
    edit(f"b/{DRIVER}", '"*RST", "*CLS"', '"*RST", "*CLS", "*WAI"')
    plan = load_plan(RECIPE, first)
    load_bench(second)
    rig = runner.twin_rig(plan, 0, StopRequest())
    assert rig.twin.instruments["psu"].identity().startswith("Acme,")
    trial = Trial(RECIPE, second)
    load_bench(first)
    trial.run()
    assert ("psu", "*WAI") in trial.messages
    with pytest.raises(InputError, match="no recipe of that name"):
        load_plan(RECIPE)


def test_the_back_end_serves_a_plugin_twin(bench):
    manager = pyvisa.ResourceManager(f"{bench}@benchctl")
    with manager.open_resource("TCPIP0::psu.example::INSTR", write_termination="\n") as psu:
        assert psu.query("*IDN?").startswith("Acme,PS30")


def test_reading_a_run_runs_no_plugin_and_resuming_it_finds_them(monkeypatch):
    trial = Trial(RECIPE, write_example("home").relative_to(Path.cwd()))
    trial.when("psu", "MEAS?", lambda: setattr(trial.stop, "reason", "stopped"))
    path = Path(trial.fails(Interrupted, "stopped").path).absolute()
    plugins.use(())
    sign = Path("imported").absolute()
    edit(f"home/{STEP}", "define_quantity(", f"open({str(sign)!r}, 'w').close()\ndefine_quantity(")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert invoke("show", path).exit_code == 0
    with pytest.raises(InputError, match="unknown driver"):
        stored_plan(RECIPE, benchctl.open_run(path).documents)
    assert not sign.exists()
    Path("../home").rename("../moved")
    with pytest.raises(InputError, match="has gone; put it back"):
        benchctl.resume(path)
    Path("../moved").rename("../home")
    run = benchctl.resume(path)
    assert run.status == "completed"
    assert "plugins" in list(run.events["kind"])


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (DRIVER, "def reset(self):", "def reset(self)", "SyntaxError"),
        (DRIVER, "from benchctl.kit", "from absent", "No module named 'absent'"),
        (TWIN, "max_current=3.0", "most=3.0", "TypeError"),
        (MODEL, "PRESETS = {", "raise SystemExit(0)\nPRESETS = {", "SystemExit"),
        (STEP, '"r_slope", "ohm"', '"r_slope", "mohm"', "not an SI unit"),
        (STEP, '("r_slope",)', '("r_other",)', "give it one with define_quantity"),
    ],
)
def test_a_mistake_is_named_with_its_line(bench, file, old, new, words):
    line = edit(file, old, new)
    with pytest.raises(InputError, match=rf"{Path(file).name}:{line}: .*{words}"):
        dry_run(bench)
    assert invoke("check", "sic_diode_iv", BENCHCTL_PLUGINS="lab").exit_code == 0


def test_a_driver_is_told_what_it_lacks_and_the_list_goes_on(bench):
    edit(DRIVER, "def switch_off", "def off")
    listed = invoke("list", "--bench", bench)
    assert (listed.exit_code, "lab_rectifier" in listed.stdout) == (2, True)
    assert listed.stderr.endswith("acme_ps30.py:6: AcmePS30 must define switch_off\n")


def test_ours_does_not_quietly_stand_in_for_a_broken_replacement(bench):
    edit(MODEL, '"lab_rectifier": DeviceModel(', '"sic_diode_d1": Model(')
    assert "NameError" in invoke("check", "sic_diode_iv", BENCHCTL_PLUGINS="lab").stderr


def test_a_driver_with_no_twin_is_rehearsed_with_a_stand_in(bench):
    shutil.rmtree("lab/sim_instruments")
    with pytest.raises(InputError, match=r"'acme_ps30' has no twin.*stand_in"):
        dry_run(bench)
    edit(bench, 'INSTR"', 'INSTR", stand_in: {driver: itech_it6700h, model: IT6726C}')
    plan = load_plan(RECIPE, bench)
    assert runner.rehearse(plan, 0, StopRequest(), Terminal()).peaks.voltage > 1
    assert plan.bench.description.instruments["psu"].driver == "acme_ps30"


def test_a_campaign_and_its_schedule_take_the_environments_folders(bench):
    edit(bench, "plugins: [lab]", "")
    write(
        "night.yaml",
        f"""
        window: {{from: "20:00", to: "06:00", zone: UTC}}
        devices: [{{id: R1, model: lab_rectifier}}]
        recipes: [{RECIPE}]
        """,
    )
    options = "night.yaml", "--bench", bench
    cron = invoke("campaign", "schedule", *options, "--for", "cron", BENCHCTL_PLUGINS="lab")
    assert f"--plugins {Path('lab').absolute()} " in cron.stdout
    assert invoke("campaign", "run", *options, "--dry-run", "--plugins", "lab").exit_code == 0
