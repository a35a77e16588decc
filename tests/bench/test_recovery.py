"""A bench comes back from a lost link, and from its own saved state."""

import json
from types import SimpleNamespace

import pytest
from support import ONE_CURVE, Trial, bench, recipe

from benchctl import Fault
from benchctl.bench.bench import Bench
from benchctl.errors import LinkLost
from benchctl.recipe.plan import calls_in

STRESS = "- reverse_current_stress: {current: 5 A, duration: 100 s}"
LOT_C = "{id: J1, model: sic_jfet_lot_c}"
GAN = "{id: G1, model: gan_diode}"
WARM = 313.15


class Opened:
    """An open bench on the twin, with no engine."""

    def __init__(self, steps=STRESS, bench_file=None, device=LOT_C, **options):
        self.trial = Trial(recipe(steps, device), bench_file)
        *_, self.call = calls_in(self.trial.plan.body)
        rig, self.events = self.trial.rig, []
        self.clock, self.twin = rig.clock, self.trial.twin
        log = SimpleNamespace(event=lambda *own: self.events.append(own), instrument=lambda *_: 0)
        description = self.trial.plan.bench.description
        self.bench = Bench(description, rig.manager, rig.clock, rig.operator, log, **options)
        self.bench.open(lambda *_: None)

    def roles(self):
        return self.bench.roles(self.call.setup, self.call.gate, self.call.step.roles)

    def warm_up(self):
        self.bench.heater.hold(WARM, 400.0)
        self.bench.heater.settle(0.5, 10.0, 3600.0)

    def stress(self, meanwhile=lambda: None):
        with self.roles() as roles:
            roles["gate"].bias(-24)
            roles["reverse_supply"].force(5, 8)
            self.clock.sleep(3)
            meanwhile()
            if roles["reverse_supply"].read().current > -4:
                raise Fault("no current flows")

    def count(self, kind):
        return sum(own == kind for own, _ in self.events)


@pytest.mark.parametrize("name", ["stress", "psu", "dmm"])
def test_a_silent_restart_is_a_lost_link_and_the_bench_comes_back(name):
    opened = Opened()
    opened.warm_up()
    with pytest.raises(LinkLost, match=f"^{name} "):
        opened.stress(opened.twin.instruments[name].restart)
    opened.bench.recover()
    assert opened.bench.heater.temperature() == pytest.approx(WARM, abs=0.6)
    opened.stress()
    assert not opened.bench.make_safe().doubts
    opened.trial.assert_left_safe()


def test_recovery_holds_the_gate_until_the_supply_answers_again():
    opened = Opened()
    supply = opened.twin.instruments["stress"]
    with pytest.raises(LinkLost):
        opened.stress(lambda: setattr(supply, "unplugged", True))
    opened.clock.every(40, lambda: setattr(supply, "unplugged", False))
    opened.bench.recover()
    opened.trial.assert_left_safe()
    opened.stress()


def test_recovery_gives_up_in_the_end():
    opened = Opened()
    opened.twin.instruments["dmm"].unplugged = True
    with pytest.raises(Fault, match="did not come back within 120 s: dmm") as error:
        opened.bench.recover()
    assert not isinstance(error.value, LinkLost)


def test_a_state_brings_back_the_heater_but_what_was_wired_by_hand_is_asked_for_again():
    by_hand = bench(("select: {relays: [101, 104]}", "ask: Wire it for the stress"))
    first = Opened(bench_file=by_hand)
    first.warm_up()
    first.stress()
    first.bench.recover()
    first.stress()
    assert first.count("prompt") == 1
    second = Opened(bench_file=by_hand)
    second.bench.restore(json.loads(json.dumps(first.bench.state())))
    assert second.bench.heater.temperature() == pytest.approx(WARM, abs=0.6)
    second.stress()
    second.stress()
    assert second.count("prompt") == 1


def test_after_a_break_a_fixture_that_is_set_by_hand_may_be_anywhere():
    by_hand = bench(("      supply: {relays: [120]}\n", ""))
    first, second = (Opened("- diode_cv: 5 V", by_hand, GAN) for _ in range(2))
    for opened in (first, second):
        opened.bench.restore(first.bench.state())
        with opened.bench.roles("c_junction", opened.call.gate, ["fixture"]) as roles:
            roles["fixture"].take_bias_from_supply(False)
        assert opened.count("prompt") == 1


def test_a_device_s_relays_close_with_the_setup_and_open_with_the_rest():
    opened = Opened(device_relays={"relays": [116]})
    with opened.roles():
        assert ("relays", "ROUT:CLOS (@101,104,116)") in opened.trial.messages
    opened.bench.make_safe()
    assert ("relays", "ROUT:OPEN (@101,104,116)") in opened.trial.messages


def test_a_fresh_bench_has_nothing_left_on():
    assert Opened(ONE_CURVE).count("found_on") == 0


def test_the_supply_s_own_timer_ends_a_stress_that_nothing_else_does():
    opened = Opened()
    with opened.roles() as roles:
        roles["gate"].bias(-24)
        supply = roles["reverse_supply"]
        supply.force(5, 8, duration=100)
        opened.clock.sleep(125)
        assert supply.read().current == pytest.approx(-5, abs=0.3)
        opened.clock.sleep(15)
        assert supply.read().current == pytest.approx(0, abs=0.3)
        supply.force(5, 8)
        opened.clock.sleep(200)
        assert supply.read().current == pytest.approx(-5, abs=0.3)


def test_the_stress_step_sets_that_timer():
    trial = Trial(recipe(STRESS, LOT_C))
    trial.run()
    assert trial.last("stress", "OUTP:TIM:DATA 131") < trial.last("stress", "OUTP ON")


def test_the_heartbeat_tells_of_a_source_before_it_is_switched_on():
    opened = Opened()
    heard, when_on = [], []
    opened.clock.heartbeat.listener = heard.append
    opened.clock.poll()
    opened.trial.when("smu", ":OUTP1 ON", lambda: when_on.append(heard[-1]))
    opened.stress()
    assert heard[0] == (False, None)
    assert when_on == [(True, "reverse_current")]
    assert not heard[-1].energised
