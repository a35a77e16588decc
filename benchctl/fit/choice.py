"""The equations that can be fitted, which of them are, and from which model they start."""

from pathlib import Path
from typing import NamedTuple

from benchctl.errors import InputError, Place, suggest
from benchctl.fit import ben_salah, de_maglie, diode, doublet, fet, hamieh
from benchctl.fit.measured import Measured
from benchctl.fit.method import Method
from benchctl.models.catalogue import find_model, presets
from benchctl.models.device_file import equations_name
from benchctl.models.model import DeviceModel

# The first that suits a kind of device is its default.
METHODS = {
    equations_name(method.equations): method
    for method in (
        *(module.METHOD for module in (hamieh, ben_salah, fet, diode, doublet)),
        *(de_maglie.IGBT, de_maglie.PIN_DIODE),
    )
}


class Choice(NamedTuple):
    name: str
    method: Method
    start: DeviceModel | None


def is_model(name: str) -> bool:
    return name in METHODS or name.lower().endswith((".yaml", ".yml")) or name in presets()


def named(name: str) -> Choice:
    """The method of this name, or that of a preset or device file, which is then the start."""
    if name in METHODS:
        return Choice(name, METHODS[name], None)
    if not is_model(name):
        hint = suggest(name, [*METHODS, *presets()])
        hint = hint if hint.startswith("did") else "these are the models."
        raise InputError(f"'{name}' is no model and no run; {hint}", what_to_measure(*METHODS))
    start = find_model(name, Place("MODEL"), Path())
    if (equations := equations_name(type(start.parameters))) not in METHODS:
        raise InputError(f"the equations of {name} cannot be fitted.", what_to_measure(*METHODS))
    return Choice(name, METHODS[equations], start)


def choose(name: str | None, measured: Measured) -> Choice:
    suited = [key for key, own in METHODS.items() if measured.kind in own.kinds]
    name, method, start = choice = named(name or _inferred(measured, suited))
    is_of_partner = method.is_of_partner(measured)
    if measured.kind not in method.kinds and not is_of_partner:
        cause = f"{name} describes {_a_kind(*method.kinds)}, and this is {_a_kind(measured.kind)}."
        raise InputError(cause, what_to_measure(*suited))
    if start or not method.needs_geometry:
        return choice
    known = [key for key, own in presets().items() if isinstance(own.parameters, method.equations)]
    if (declared := measured.partner if is_of_partner else measured.model_name) in known:
        return named(str(declared))
    raise InputError(
        f"{method.title} needs the chip's geometry; before the runs, name its device file "
        f"or the nearest of {', '.join(known)}"
    )


def _inferred(measured: Measured, suited: list[str]) -> str:
    """The equations of the recipe's model, or else the kind's, whichever has curves to go on."""
    candidates = [own for own in (_recipes_equations(measured), suited[0]) if own and own in suited]
    shown = (own for own in candidates if any(s.curves(measured) for s in METHODS[own].stages))
    return next(shown, candidates[0])


def _recipes_equations(measured: Measured) -> str | None:
    preset = presets().get(measured.model_name or "")
    return equations_name(type(preset.parameters)) if preset else measured.filed_equations


def what_to_measure(*names: str) -> str:
    lines = []
    for name in names:
        method = METHODS[name]
        lines.append(f"\n{name}: {method.title}, for {_a_kind(*method.kinds)}")
        lines += [f"  for the {own.subject}, measure {own.needs}" for own in method.stages]
    return "\n".join(lines) or "No model of this kind can be fitted."


def _a_kind(*kinds: str) -> str:
    return f"{'an' if kinds[0] == 'igbt' else 'a'} {' or '.join(kinds)}"
