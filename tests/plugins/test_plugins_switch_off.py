"""A lab's own source, on a served twin."""

import shutil
from pathlib import Path

from plugin_lab import edit, write_example
from serving import served, wait_for
from support import command

from benchctl.bench.guardian import Guardian, guarding, read_report
from benchctl.bench.loading import load_bench
from benchctl.clock import Clock, RealTime

ON = "CURR 0.1", "VOLT 1", "OUTP ON"
SMU = '  smu: {driver: keysight_b2902a, address: "GPIB0::24::INSTR"}\n'


def test_the_guardian_and_safe_switch_it_off_or_say_that_they_cannot():
    bench = write_example()
    edit(bench, "setups:", f"{SMU}setups:\n  other: {{roles: {{smu: smu.1, gate: smu.2}}}}")
    with served("lab_rectifier", bench) as twin:
        twin.send("psu", *ON)
        with guarding(
            Guardian(load_bench(twin.bench).description), Path("run.h5"), Clock(RealTime())
        ):
            shutil.move("lab", "away")  # it must need no file once it is ready
        assert ("safe_state", "psu.1 is off") in wait_for(lambda: read_report(Path("run.h5")))
        twin.wait_for(energised=False)

        twin.send("psu", *ON)
        twin.send("smu", ":OUTP1 ON", ":OUTP2 ON")
        without = command("safe", "--bench", twin.bench)
        assert (without.returncode, "no plug-ins in" in without.stderr) == (4, True)
        assert twin.state()["outputs_on"] == ["psu.1", "smu.2"]

        shutil.move("away", "lab")
        edit("lab/sequences/slope.py", "def slope", "def def")
        edit("lab/models/rectifiers.py", "PRESETS", "def")
        assert command("safe", "--bench", twin.bench).returncode == 0
        assert not twin.state()["energised"]


def test_safe_still_refuses_a_mistake_in_the_wiring():
    bench = write_example()
    edit("lab/drivers/acme_ps30.py", "class", "klass")
    edit(bench, "{supply: psu}", "{supply: psu, gaet: psu}")
    refused = command("safe", "--bench", bench)
    assert (refused.returncode, "unknown role 'gaet'" in refused.stderr) == (2, True)
