"""Steps for any device."""

from collections.abc import Iterator
from typing import Annotated

from benchctl.bench.roles.heater import Heater
from benchctl.engine.context import Context
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Preview
from benchctl.recipe.step import step


@step(harmless=True)
def set_temperature(
    run: Context,
    heater: Heater,
    *,
    target: Annotated[float, Parameter("K", "The case temperature", "positive", drives="heater")],
    tolerance: Annotated[
        float, Parameter("K", "How near counts as settled", "positive", difference=True)
    ] = 0.3,
    dwell: Annotated[float, Parameter("s", "How long it must stay near", "not_negative")] = 30.0,
    timeout: Annotated[float, Parameter("s", "When to give up", "positive")] = 7200.0,
) -> None:
    """Heat the device, wait until it has settled, and hold it there."""
    heater.hold(target)
    heater.settle(tolerance, dwell, timeout)


def earlier_with_temperatures(call: Preview) -> Iterator[tuple[Preview, float]]:
    """The calls before this one, each with the temperature that the recipe has set by then."""
    temperature = call.bench.description.room
    for earlier in call.earlier:
        if earlier.step == set_temperature.name:
            temperature = earlier.arguments["target"]
        yield earlier, temperature


@step(continues=True, harmless=True)
def wait(
    run: Context, *, duration: Annotated[float, Parameter("s", "How long", "not_negative")]
) -> None:
    """Wait with no bias on the device. The heater goes on regulating."""
    run.wait_until(run.began + duration)


@step(harmless=True)
def ask(run: Context, *, text: Annotated[str, Parameter("", "What the operator is to do")]) -> None:
    """Ask the operator to do something, with no bias on the device."""
    run.ask(text)
