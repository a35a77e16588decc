"""Set one level, read two values, store the three."""

from typing import Annotated

from benchctl.kit import Context, Parameter, Supply, define_quantity, step

from ..drivers._meter import VOLTS_PER_POINT

define_quantity("v_set", "V", "Level")


@step(continues=True)
def sweep(run: Context, supply: Supply, *, points: Annotated[int, Parameter("", "How many")]):
    """After a break, it goes on from the last point in the journal."""
    if run.record is None:
        run.record = run.measure("sweep", "v_set", "current", "voltage")
        run.checkpoint()
    record = run.record
    first = round(record.last[0] / VOLTS_PER_POINT) + 1 if record.last else 0
    for index in range(first, points):
        level = index * VOLTS_PER_POINT
        supply.set_voltage(level, 0.05)
        reading = supply.read()
        record.add(level, reading.current, reading.voltage)
