"""scikit-rf's ZVA driver and its own calibration, unmodified, uncover the device model."""

import numpy as np
import pytest
import skrf

from benchctl.bench.operator import Prompt

if skrf.__version__.startswith("1."):
    pytest.importorskip("skrf.vi.vna.rohde_schwarz", reason="this scikit-rf has no ZVA yet")
from skrf.vi.vna.rohde_schwarz import ZVA

BENCH = """
instruments: {vna: {driver: rohde_schwarz_zva, address: "TCPIP0::vna.example::INSTR"}}
fixtures: {tees: {type: network}}
setups: {s_parameters: {roles: {vna: vna}, fixture: tees}}
twin: {model: gan_diode_d1}
"""
S21_OF_D1_AT_100_MHZ = 0.94229 - 0.28585j


def test_zva(make_lab):
    lab = make_lab(BENCH)
    vna = ZVA("TCPIP0::vna.example::INSTR", backend=lab.library)
    vna.timeout = 60_000
    frequency = skrf.Frequency(100, 500, 5, unit="MHz")
    vna.ch1.frequency, vna.ch1.if_bandwidth = frequency, 1

    def measure(position):
        lab.twin.operator.ask(Prompt(f"Connect {position}", position=("load", position)))
        return vna.ch1.get_snp_network()

    def on_both_ports(name):
        return skrf.network.two_port_reflect(
            measure(f"cal_{name}_1").s11, measure(f"cal_{name}_2").s22
        )

    line = skrf.media.DefinedGammaZ0(frequency)
    calibration = skrf.calibration.SOLT(
        measured=[*map(on_both_ports, ("short", "open", "match")), measure("cal_through")],
        ideals=[line.short(nports=2), line.open(nports=2), line.match(nports=2), line.thru()],
    )
    raw = measure("device")
    assert abs(raw.s[0, 1, 0] - S21_OF_D1_AT_100_MHZ) > 0.1
    assert calibration.apply_cal(raw).s[0, 1, 0] == pytest.approx(S21_OF_D1_AT_100_MHZ, abs=1e-4)
    assert np.allclose(vna.ch1.get_sdata(2, 1).s[:, 0, 0], raw.s[:, 1, 0], atol=1e-4)
    vna.check_errors()
