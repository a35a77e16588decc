import numpy as np
import pytest
import yaml

from benchctl.bench.description import BenchDescription
from benchctl.bench.operator import Prompt
from benchctl.clock import VirtualTime
from benchctl.models.catalogue import presets
from benchctl.sim_instruments.twin import BenchTwin

BENCH = """
instruments:
  vna: {driver: rohde_schwarz_zva, address: "TCPIP0::vna.example::INSTR"}
  hv:  {driver: itech_it6700h, address: "GPIB0::6::INSTR", model: IT6726V}
fixtures:
  tees: {type: network, limits: {voltage: 1000 V}}
setups:
  s_parameters: {roles: {vna: vna, bias: hv}, fixture: tees}
"""
STANDARDS = {
    f"{word},{port}": f"cal_{name}_{port}"
    for word, name in (("OPEN", "open"), ("SHOR", "short"), ("MATC", "match"))
    for port in (1, 2)
} | {"THR,1,2": "cal_through"}
S21_OF_D1_AT_100_MHZ = 0.94229 - 0.28585j


class Network:
    def __init__(self, model=None, seed=0):
        written = yaml.safe_load(BENCH)
        written["instruments"]["vna"]["model"] = model
        bench = BenchDescription.model_validate(written)
        self.time = VirtualTime()
        self.twin = BenchTwin(bench, presets()["gan_diode_d1"], self.time, seed)
        self.manager = self.twin.resource_manager()
        self.vna, self.hv = (
            self.manager.open_resource(entry.address, read_termination="\n", timeout=1e7)
            for entry in bench.instruments.values()
        )
        self.vna.write("INIT:CONT OFF;:CALC:PAR:DEF:SGR 1,2;:FORM REAL,64")

    def sweep_of(self, start=1e7, stop=1e9, points=100, bandwidth=1):
        self.vna.write(f"FREQ:STAR {start};STOP {stop};:SWE:POIN {points};:BAND {bandwidth}")
        return self

    def load(self, position):
        self.twin.operator.ask(Prompt(f"Connect {position}", position=("load", position)))

    def calibrate(self, standards=STANDARDS):
        self.vna.write("CORR:COLL:SCON1 'N 50 Ohm',MALE;:CORR:CKIT:LSEL 'N 50 Ohm','kit',''")
        self.vna.write("SENS1:CORR:COLL:METH:DEF 'cal',TOSM,1,2")
        for standard, position in standards.items():
            self.load(position)
            assert self.vna.query(f"SENS1:CORR:COLL:SEL {standard};*OPC?") == "1"
        self.vna.write("SENS1:CORR:COLL:SAVE:SEL")
        self.load("device")
        return self

    def values(self, query):
        return self.vna.query_binary_values(query, "d", container=np.array)

    def held(self):
        return self.values("CALC:DATA:SGR? SDAT").view(complex).reshape(2, 2, -1)

    def measure(self):
        assert self.vna.query("INIT;*OPC?") == "1"
        return self.held()

    def errors(self):
        return list(iter(lambda: int(self.vna.query("SYST:ERR?").split(",")[0]), 0))


@pytest.fixture
def bench():
    return Network().sweep_of()


def test_calibration_uncovers_the_diode_in_its_fixture(bench):
    assert abs(bench.measure()[1, 0, 9] - S21_OF_D1_AT_100_MHZ) > 0.1
    assert bench.vna.query("CORR:SST?") == "'CAL OFF'"
    s = bench.calibrate().measure()
    assert bench.values("CALC:DATA:STIM?")[9] == 1e8
    assert s[1, 0, 9] == pytest.approx(S21_OF_D1_AT_100_MHZ, abs=1e-4)
    assert s[0, 1] == pytest.approx(s[1, 0], abs=1e-4)
    assert s[0, 0] == pytest.approx(s[1, 1], abs=1e-4)
    assert bench.vna.query("CORR:SST?") == "'CAL'"
    assert bench.errors() == []


def test_the_empty_fixture_and_the_through(bench):
    def admittance(position):
        bench.load(position)
        s = bench.measure()[..., 49]
        return (np.eye(2) - s) @ np.linalg.inv(np.eye(2) + s) / 50

    bench.calibrate()
    omega = 2 * np.pi * 5e8
    assert admittance("open").sum().imag / 2 / omega == pytest.approx(1.42e-12, rel=1e-3, abs=0)
    assert -1 / admittance("through")[0, 1] == pytest.approx(0.02 + 7.48e-9j * omega, abs=5e-3)


def test_bias_reaches_the_cathode():
    bench = Network().sweep_of(3e5, 3e6, 2).calibrate()
    bench.hv.write("APPL 100,0.01;:OUTP ON")
    bench.time.advance(5)
    s21 = bench.measure()[1, 0, 1]
    capacitance = -1 / (2 * np.pi * 3e6 * (100 * (1 / s21 - 1)).imag)
    assert capacitance == pytest.approx(63.45e-12 * 660 / 695.5, rel=0.03, abs=0)


def test_a_wrong_standard_gives_a_wrong_calibration_without_an_error(bench):
    bench.calibrate(STANDARDS | {"OPEN,1": "cal_short_1", "SHOR,1": "cal_open_1"})
    bench.load("cal_short_1")
    assert bench.measure()[0, 0] == pytest.approx(1, abs=1e-3)
    assert bench.errors() == []


def test_a_missing_standard_is_an_error(bench):
    bench.calibrate({word: load for word, load in STANDARDS.items() if word != "MATC,2"})
    assert bench.errors() == [-200]
    assert bench.vna.query("CORR:SST?") == "'CAL OFF'"


def test_a_one_port_calibration_corrects_one_reflection(bench):
    bench.vna.write("CORR:COLL:METH:DEF 'one',FOP,2")
    for standard in "OPEN,2", "MATC,2", "SHOR,2":
        bench.load(STANDARDS[standard])
        bench.vna.query(f"CORR:COLL:SEL {standard};*OPC?")
    bench.vna.write("CORR:COLL:SAVE:SEL")
    s = bench.measure()
    assert s[1, 1] == pytest.approx(-1, abs=1e-4)
    assert abs(s[0, 0]).max() < 0.99


@pytest.mark.parametrize(
    ("change", "state"),
    [
        ("SWE:POIN 67", "'CAI'"),
        ("BAND 10", "'CA?'"),
        ("FREQ:STOP 2GHZ", "'CAL OFF'"),
        ("CORR OFF", "'CAL OFF'"),
        (
            "MMEM:STOR:CORR 1,'a.cal';*RST;:MMEM:LOAD:CORR 1,'a.cal';:FREQ:STAR 2e7;STOP 1e9",
            "'CAI'",
        ),
    ],
)
def test_calibration_states(bench, change, state):
    bench.calibrate().vna.write(change)
    assert bench.vna.query("CORR:SST?") == state


def test_an_interpolated_calibration_is_nearly_right(bench):
    bench.calibrate().sweep_of(1.05e8, 9.05e8, 9).load("cal_through")
    assert bench.measure()[1, 0] == pytest.approx(1, abs=2e-3)


def test_error_terms_and_the_order_of_the_group(bench):
    bench.calibrate().load("cal_match_2")
    bench.vna.write("CORR OFF")
    directivity = bench.values("CORR:CDAT? 'DIRECTIVITY',2,0").view(complex)
    s = bench.measure()
    assert s[1, 1] == pytest.approx(directivity, abs=1e-4)
    assert np.array_equal(bench.values("CALC:DATA? SDAT").view(complex), s[1, 0])
    assert bench.values("CALC:DATA? FDAT") == pytest.approx(20 * np.log10(abs(s[1, 0])))


def test_every_format_carries_the_same_data(bench):
    vna = bench.vna
    s21 = bench.measure()[1, 0].copy().view(float)
    assert vna.query_ascii_values("FORM ASC;:CALC:DATA? SDAT") == pytest.approx(s21)
    for order, big in ("NORM", True), ("SWAP", False):
        for form, code in ("REAL", "f"), ("REAL,64", "d"):
            query = f"FORM {form};:FORM:BORD {order};:CALC:DATA? SDAT"
            assert vna.query_binary_values(query, code, big) == pytest.approx(s21)


def test_old_data_stays_until_a_sweep_ends(bench):
    assert (bench.held().real == 9.91e37).all()
    before, seconds = bench.measure(), float(bench.vna.query("SWE:TIME?"))
    assert seconds == pytest.approx(2 * 100 / 1, rel=0.01)
    for start in "INIT", "INIT:CONT ON":
        bench.vna.write(start)
        bench.time.advance(0.9 * seconds)
        assert np.array_equal(bench.held(), before)
        bench.time.advance(0.2 * seconds)
        assert (bench.held() != before).all()
        before = bench.held()


@pytest.mark.parametrize(
    ("settings", "noise"),
    [
        ("BAND 1KHZ", 1e-4),
        ("BAND 10", 1e-5),
        ("BAND 1KHZ;:SOUR:POW -30", 1e-3),
        ("BAND 1KHZ;:AVER ON;:AVER:COUN 16;:SWE:COUN 16", 2.5e-5),
        ("OUTP OFF", 1),
    ],
)
def test_noise(bench, settings, noise):
    bench.vna.write(settings)
    assert (bench.measure() - bench.measure()).std() / 2 == pytest.approx(noise, rel=0.1)


def test_noise_follows_the_seed():
    first, again, other = (Network(seed=seed).measure() for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_limits_follow_the_model():
    bench = Network("ZVA24")
    assert bench.vna.query("*IDN?").startswith("Rohde&Schwarz,ZVA24-2Port,")
    assert bench.vna.query("SYST:FREQ? MIN;:FREQ:STOP? MAX") == "10000000;24000000000"
    bench.vna.write("FREQ:STAR 300KHZ;:SWE:POIN 60002")
    assert bench.errors() == [-222, -222]


def test_traces(bench):
    bench.vna.write("CALC:PAR:SDEF 'Mine','S11';DEL 'Trc1';SEL 'gone';SDEF 'x','S31'")
    assert bench.vna.query("CALC1:PAR:CAT?;SEL?") == "'MINE,S11';'MINE'"
    assert bench.errors() == [-224, -224]


def test_scikit_rf_reads_a_network(tmp_path):
    zva = pytest.importorskip("skrf.vi.vna.rohde_schwarz.zva")
    (tmp_path / "bench.yaml").write_text(BENCH + "twin: {model: gan_diode}")
    vna = zva.ZVA("TCPIP0::vna.example::INSTR", f"{tmp_path / 'bench.yaml'}@benchctl")
    vna.ch1.freq_start, vna.ch1.freq_stop, vna.ch1.npoints = "10 MHz", "1 GHz", 11
    network = vna.ch1.get_snp_network()
    assert network.s.shape == (11, 2, 2)
    assert network.is_reciprocal(tol=1e-2)
    assert vna.ch1.get_sdata(2, 1).s.ravel() == pytest.approx(network.s[:, 1, 0], abs=1e-2)
    assert vna.query("SYST:ERR?") == '0,"No error"'
