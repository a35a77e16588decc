import gc
import json
import math
import weakref

import pytest
from support import ONE_CURVE, Trial, recipe

from benchctl.bench.loading import built_in_bench
from benchctl.bench.operator import Prompt


def saved(rig):
    return json.loads(json.dumps(rig.twin.state(), allow_nan=False))


def test_every_noise_stream_goes_on(make_rig):
    def readings(rig):
        rig.lcr.write("*RST;:TRIG:SOUR BUS;:INIT:CONT ON")
        return rig.dmm.query("MEAS:VOLT?"), rig.lcr.query("TRIG;:FETC?")

    first, second = (make_rig(bench=built_in_bench().read_text(), seed=seed) for seed in (1, 2))
    earlier = readings(first)
    state = saved(first)
    second.twin.restore(state)
    assert readings(second) == readings(first) != earlier
    assert len(json.dumps(state)) < 4000


def test_the_operators_work_the_hazards_and_the_peaks_last(make_rig):
    first, second = make_rig(), make_rig()
    first.close_relays("101,103")
    first.hold_gate(-20)
    first.twin.operator.ask(Prompt("Move it", setup="bias"))
    second.twin.restore(saved(first))
    assert second.twin.hazards == first.twin.hazards != []
    assert second.twin.peaks.voltage == pytest.approx(20, rel=1e-3)
    assert second.twin.wiring.setup_of("hv").ask
    assert not second.twin.energised


def test_the_block_cools_while_the_twin_lies_idle(make_rig):
    first, second = make_rig(), make_rig()
    first.psu.write("VOLT 15;CURR 10;:OUTP ON")
    first.time.advance(500)
    second.twin.restore(saved(first), idle=250)
    rise = first.twin.block.temperature - 293.15
    assert rise > 50
    assert second.twin.block.temperature - 293.15 == pytest.approx(rise / math.e)
    assert second.time.now() == 0


def test_the_device_alone_goes_to_the_next_run_and_recovers_meanwhile(make_rig):
    first, rested, waited = (make_rig("gan_diode") for _ in range(3))
    state = saved(first)
    state["device"]["memory"] = [1.0] * len(state["device"]["memory"])
    state["hazards"] = ["an old one"]
    waited.twin.restore(state)
    full = waited.twin.device.degradation
    waited.time.advance(100)
    rested.twin.restore_device(state, idle=100)
    assert 0 < rested.twin.device.degradation < full
    assert rested.twin.device.degradation == pytest.approx(waited.twin.device.degradation)
    assert rested.twin.hazards == []


@pytest.mark.parametrize("closed", [True, False])
def test_a_finished_twin_is_collected(closed):
    trial = Trial(recipe(ONE_CURVE))
    trial.run()
    if closed:
        trial.rig.manager.close()
    parts = [weakref.ref(part) for part in (trial.twin, trial.twin.wiring, trial.twin.device)]
    del trial
    gc.collect()
    assert [part() for part in parts] == [None] * 3
