"""Proves a bench's wiring with a known resistor, by an ordinary run through the safety gate."""

import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchctl.bench.description import BenchDescription, SetupEntry
from benchctl.bench.loading import LoadedBench
from benchctl.clock import StopRequest
from benchctl.engine import runner
from benchctl.errors import InputError, suggest
from benchctl.models.catalogue import with_parameters
from benchctl.recipe.loading import load_plan
from benchctl.recipe.plan import Plan
from benchctl.store.reader import open_run
from benchctl.units import format_quantity, to_si

_LOWEST, _HIGHEST = 10.0, 100e3  # ohms: beyond these, leads and bias networks spoil the verdict
_MODEL = "resistor"
_TOLERANCE, _LEADS = 0.05, 1.0
_SHORT_BELOW = 0.1  # of the resistor
_ENDS = ({"drain", "source"}, {"anode", "cathode"})


@dataclass(frozen=True)
class Proof:
    """``measured`` is None for an open circuit."""

    measured: float | None
    problem: str | None


def read_resistance(text: str) -> float:
    try:
        resistance = to_si(re.sub(r"(?<=[\d. ])[kK]$", "kohm", text), "ohm", bare=True)
    except ValueError as error:
        raise InputError(f"--resistor {text}: {error}") from None
    if not _LOWEST <= resistance <= _HIGHEST:
        raise InputError(f"--resistor {text}: use one from 10 ohm to 100 kohm")
    return resistance


def provable_setups(bench: BenchDescription, asked: Collection[str]) -> list[str]:
    """Those asked for, or else all that can be proved."""
    able = [name for name, setup in bench.setups.items() if _step_for(setup)]
    needs = "an smu, or an impedance analyser from drain to source"
    for name in asked:
        if name not in able:
            raise InputError(f"--setup {name}: name a setup with {needs}; {suggest(name, able)}")
    if not able:
        raise InputError(f"--resistor needs a setup with {needs}, and this bench has none")
    return list(dict.fromkeys(asked)) or able


def plan_proof(bench: LoadedBench, resistance: float, setups: Sequence[str]) -> Plan:
    ohms, entries = f"{resistance!r} ohm", bench.description.setups
    recipe = {
        "title": f"Wiring check, with {format_quantity(resistance, 'ohm')} in the device's place",
        "device": {"id": _MODEL, "model": _MODEL, "parameters": {"resistance": ohms}},
        "steps": [
            {"setup": name, "do": [{_step_for(entries[name]): {"resistance": ohms}}]}
            for name in setups
        ],
    }
    with TemporaryDirectory(prefix="benchctl-") as folder:
        (path := Path(folder, "wiring_check.yaml")).write_text(json.dumps(recipe), "utf-8")
        return load_plan(path, bench.document.path)


def prove(
    plan: Plan,
    resistance: float,
    setups: Sequence[str],
    stop: StopRequest,
    frontend: runner.Frontend,
    *,
    dry_run: bool,
    confirmed: bool,
    transcript: Path | None,
) -> dict[str, Proof]:
    with TemporaryDirectory(prefix="benchctl-") as folder:
        path = Path(folder, "wiring_check.h5")
        if dry_run:
            runner.dry_run(_as_simulated(plan), path, 0, stop, frontend, transcript=transcript)
        else:
            runner.real_run(plan, path, 0, stop, frontend, confirmed, transcript=transcript)
        results = open_run(path).to_dict()["results"]
    seen: dict[str, list[float | None]] = {"gate": [], "drain": []}
    for result in results:
        seen["gate" if result["conditions"]["role"] == "gate" else "drain"].append(result["value"])
    proofs = {}
    for name, drain in zip(setups, seen["drain"], strict=True):
        roles = plan.bench.description.setups[name].roles
        gate = seen["gate"].pop(0) if {"smu", "gate"} <= roles.keys() else None
        proofs[name] = Proof(drain, _problem(resistance, drain, gate))
    return proofs


def _step_for(setup: SetupEntry) -> str | None:
    if "smu" in setup.roles:
        return "resistor_dc"
    measured = {str(name) for name, port in setup.terminals.items() if port != "guard"}
    return "resistor_ac" if "impedance_analyser" in setup.roles and measured in _ENDS else None


def _as_simulated(plan: Plan) -> Plan:
    """A bench's twin may hold a resistor of its own, which need not be the one expected."""
    twin, place = plan.bench.description.twin, plan.bench.document.root.place
    if twin.model != _MODEL:
        return plan
    return replace(plan, model=with_parameters(plan.model, twin.parameters, place))


def _problem(nominal: float, drain: float | None, gate: float | None) -> str | None:
    def is_resistor(ohms: float | None) -> bool:
        return ohms is not None and abs(ohms - nominal) <= _TOLERANCE * nominal + _LEADS

    if is_resistor(gate):
        return "swapped: the gate's channel sees the resistor; check its leads, and 'roles'"
    if gate is not None:
        seen = format_quantity(gate, "ohm", 3)
        return f"the gate's channel sees {seen}, and should see nothing; look for a short there"
    if drain is None:
        return "open: no current flows; check the leads, the relays in 'select', and 'roles'"
    if is_resistor(drain):
        return None
    if drain < _SHORT_BELOW * nominal:
        return "shorted: look for leads that touch, or a relay that is stuck closed"
    expected = format_quantity(nominal, "ohm")
    return f"not {expected}: check the resistor, the contacts, and what else is connected"
