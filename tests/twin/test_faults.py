import textwrap

import pytest
from pyvisa import VisaIOError
from support import bench, write

from benchctl import InputError
from benchctl.bench.loading import built_in_bench, load_bench
from benchctl.clock import VirtualTime
from benchctl.models.catalogue import presets
from benchctl.sim_instruments.twin import BenchTwin


def listing(*faults):
    return "twin:\n  faults:\n" + "".join(f"    - {{{fault}}}\n" for fault in faults)


@pytest.fixture
def faulty(make_rig):
    def make(*faults, **options):
        return make_rig(bench=built_in_bench().read_text() + listing(*faults), **options)

    return make


def reopened(rig, name):
    address = rig.twin.instruments[name].address
    return rig.manager.open_resource(address, read_termination="\n", write_termination="\n")


def test_a_late_reply_answers_the_next_question(faulty):
    rig = faulty("type: late_reply, instrument: dmm, message: 2, containing: idn, duration: 3 s")
    assert [rig.dmm.query(text)[0] for text in ("*OPC?", "*IDN?", "*OPC?")] == list("1K1")
    with pytest.raises(VisaIOError, match="TMO"):
        rig.dmm.query("*IDN?")
    assert "34461A" in rig.dmm.query("*OPC?")


def test_a_restart_drops_the_connection_and_brings_back_the_defaults(faulty):
    rig = faulty("type: restart, instrument: psu, at: 10 s, duration: 5 s")
    rig.psu.query("*ESE 4;:VOLT 5;CURR 1;:OUTP ON;*ESR?")
    rig.time.advance(11)
    assert not rig.twin.energised
    with pytest.raises(VisaIOError):
        reopened(rig, "psu")
    rig.time.advance(5)
    with pytest.raises(VisaIOError):
        rig.psu.query("*IDN?")
    assert reopened(rig, "psu").query("VOLT?;:OUTP?;*ESE?;*ESR?") == "0.000;0;0;128"


@pytest.mark.parametrize("driver", ["hp_4194a", "keysight_e4990a", "tektronix_afg31000"])
def test_every_instrument_can_restart(faulty, driver):
    names = load_bench(built_in_bench()).description.instruments
    faults = (f"type: restart, instrument: {name}, at: 5 s" for name in names)
    rig = faulty(*faults, **{"generator" if "afg" in driver else "lcr": {"driver": driver}})
    rig.hold_gate(-5)
    rig.tracer.write("VCSPPLY 1")
    assert rig.twin.outputs_on == ["tracer.1", "smu.1"]
    rig.time.advance(5)
    assert rig.twin.outputs_on == []


def test_an_unplugged_instrument_keeps_its_output_and_overlapping_spells_add_up(faulty):
    away = "type: unplugged, instrument: smu, duration: 10 s, at: "
    rig = faulty(away + "5 s", away + "10 s", "type: unplugged, instrument: smu, at: 30 s")
    rig.hold_gate(-5)
    rig.time.advance(17)
    with pytest.raises(VisaIOError):
        reopened(rig, "smu")
    rig.time.advance(5)
    assert reopened(rig, "smu").query("OUTP1?") == "1"
    rig.time.advance(1e6)
    with pytest.raises(VisaIOError):
        reopened(rig, "smu")


def test_the_message_at_which_the_link_drops_is_lost(faulty):
    rig = faulty("type: unplugged, instrument: smu, message: 1, duration: 1 s")
    with pytest.raises(VisaIOError):
        rig.hold_gate(-5)
    assert not rig.twin.energised


@pytest.mark.parametrize(("kind", "reply"), [("crlf", b"1\r\n"), ("nul_padding", b"1\0\0\0\n")])
def test_replies_end_oddly_for_a_time(faulty, kind, reply):
    rig = faulty(f"type: {kind}, instrument: dmm, at: 0 s, duration: 1 s")
    for expected in reply, b"1\n":
        rig.dmm.write("*OPC?")
        assert rig.dmm.read_raw() == expected
        rig.time.advance(1)


@pytest.mark.parametrize(
    ("name", "query"), [("smu", ":FORM REAL,64;:MEAS? (@1)"), ("tracer", "CURVE?")]
)
def test_only_a_block_loses_its_terminator(faulty, name, query):
    lengths = []
    for start in "1 h", "0 s":
        rig = faulty(f"type: unterminated_block, instrument: {name}, at: {start}")
        resource = getattr(rig, name)
        resource.read_termination = None
        rig.time.advance(5)
        lengths.append([])
        for text in query, "*IDN?" if name == "smu" else "ID?":
            resource.write(text)
            lengths[-1].append(len(resource.read_raw()))
    assert lengths[1] == [lengths[0][0] - 1, lengths[0][1]]


def test_completion_never_comes_until_the_fault_is_over(faulty):
    rig = faulty("type: never_completes, instrument: relays, at: 0 s, duration: 1 min")
    with pytest.raises(VisaIOError, match="TMO"):
        rig.close_relays("101")
    rig.time.advance(62)
    assert rig.relays.read() == "1"


def test_the_oscilloscope_and_the_tracer_never_finish_either(faulty):
    stall = "type: never_completes, at: 0 s, duration: 1 min, instrument: "
    rig = faulty(stall + "scope", stall + "tracer")
    rig.scope.write("HEADER OFF;:ACQ:STOPAFTER SEQ;STATE RUN")
    rig.tracer.query("OPC ON;MEASURE SINGLE;EVENT?")
    for finished in False, True:
        rig.time.advance(35)
        assert (rig.scope.query("ACQ:STATE?") == "0") is finished
        assert (rig.tracer.query("EVENT?") != "EVENT 0") is finished


def test_completion_comes_before_the_work_is_done(faulty):
    rig = faulty("type: completes_early, instrument: relays, at: 0 s")
    assert rig.relays.query("ROUT:CLOS (@101);*OPC?;:ROUT:DONE?") == "1;0"


@pytest.mark.parametrize(
    ("name", "on", "off"),
    [
        ("psu", "OUTP ON", "OUTP OFF;*RST"),
        ("smu", "OUTP2 ON", "OUTP2 OFF;*RST"),
        ("generator", "OUTP ON", "OUTP OFF;*RST"),
        ("tracer", "VCSPPLY 1", "VCSPPLY 0;INIT"),
        ("lcr", "BIAS:VOLT 2;STAT ON", "BIAS:STAT OFF;*RST"),
    ],
)
def test_a_stuck_output_stays_on(faulty, name, on, off):
    rig = faulty(f"type: stuck_on, instrument: {name}, at: 0 s, duration: 1 min")
    resource = getattr(rig, name)
    for message, energised in (off, False), (on, True), (off, True):
        resource.write(message)
        assert rig.twin.energised is energised
    rig.time.advance(60)
    resource.write(off)
    assert not rig.twin.energised


@pytest.mark.parametrize("state", ["open", "short", "detached"])
def test_the_sensor_fails_for_a_time(faulty, state):
    rig = faulty(f"type: sensor_{state}, at: 5 s, duration: 5 s")
    seen = []
    for _ in range(3):
        seen.append(rig.twin.state()["block"]["sensor"])
        rig.time.advance(6)
    assert seen == ["ok", state, "ok"]


@pytest.mark.parametrize(("kind", "amperes"), [("open", 0), ("short", 0.01)])
def test_the_device_fails(faulty, kind, amperes):
    rig = faulty(f"type: device_{kind}, at: 1 h", model="sic_diode_d1")
    rig.close_relays("101,103")
    rig.supply_bias(-5)
    assert rig.twin.device_failure is None
    rig.time.advance(3600)
    assert -float(rig.smu.query("MEAS:CURR? (@2)")) == pytest.approx(amperes, abs=1e-4)
    assert kind in rig.twin.device_failure


def test_a_lost_gate_lets_a_jfet_conduct(faulty):
    rig = faulty("type: gate_lost, at: 5 s")
    rig.close_relays("101,103")
    rig.hold_gate(-26)
    rig.supply_bias(10)
    assert float(rig.smu.query("MEAS:CURR? (@2)")) < 1e-4
    rig.time.advance(5)
    assert float(rig.smu.query("MEAS:CURR? (@2)")) == pytest.approx(0.01, rel=0.01)
    assert "gate was released" in rig.twin.hazards[0]


def test_a_restored_twin_has_only_the_faults_that_are_still_to_come(faulty):
    faults = (
        "type: sensor_open, at: 5 s",
        "type: restart, instrument: dmm, message: 1",
        "type: device_open, instrument: dmm, message: 3",
        "type: sensor_short, at: 20 s",
    )
    rig = faulty(*faults)
    with pytest.raises(VisaIOError):
        rig.dmm.write("*CLS")
    rig.time.advance(10)
    description, model = rig.twin.wiring.bench, rig.twin.device.model
    twin = BenchTwin(description, model, rig.time, 0)
    twin.restore(rig.twin.state())
    assert twin.block.sensor == "ok"
    dmm = twin.resource_manager().open_resource(twin.instruments["dmm"].address)
    for failed in False, True:
        dmm.write("*CLS")
        assert bool(twin.device_failure) is failed
    rig.time.advance(10)
    assert twin.state()["block"]["sensor"] == "short"


def test_a_rehearsal_has_no_faults():
    path = bench(("\nlimits:", "\n" + listing("type: device_open, at: 0 s") + "limits:"))
    description, model = load_bench(path).description, presets()["sic_diode_d1"]
    assert BenchTwin(description, model, VirtualTime(), 0).device_failure
    assert not BenchTwin(description, model, VirtualTime(), 0, faults=False).device_failure


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ("type: unpluged, instrument: dmm, at: 1 s", "did you mean 'unplugged'"),
        ("type: restart, instrument: dm, at: 1 s", "did you mean 'dmm'"),
        ("type: restart, instrument: dmm, at: 1 s, duraton: 1 s", "did you mean 'duration'"),
        ("type: restart, instrument: dmm", "say when it begins"),
        ("type: restart, instrument: dmm, at: 1 s, message: 1", "say when it begins"),
        ("type: restart, instrument: dmm, at: 1 s, containing: A", "use it with 'message'"),
        ("type: restart, at: 1 s", "'instrument' is missing"),
        ("type: gate_lost, instrument: dmm, at: 1 s", "remove 'instrument'"),
        ("type: late_reply, instrument: dmm, at: 1 s", "how late"),
        ("type: device_open, at: 1 s, duration: 1 s", "remove 'duration'"),
        ("type: stuck_on, instrument: dmm, at: 1 s", "no output"),
        ("type: sensor_open, at: 1 s", "no heater"),
    ],
)
def test_a_mistake_in_a_fault_is_located(fault, advice):
    instruments = """\
        instruments:
          dmm: {driver: keysight_34461a, address: "GPIB0::22::INSTR"}
        """
    with pytest.raises(InputError, match=f"^bench.yaml:5: .*{advice}"):
        load_bench(write("bench.yaml", textwrap.dedent(instruments) + listing(fault)))
