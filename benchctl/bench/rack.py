"""A bench's instruments and their safe state: for a run, its guardian and ``benchctl safe``."""

from benchctl import plugins
from benchctl.bench.capabilities.source import PowerSupply, Source
from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.capabilities.temperature_controller import TemperatureController
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.description import BenchDescription
from benchctl.bench.heater_entry import HeaterEntry
from benchctl.bench.instrument import Instrument
from benchctl.bench.links.link import Link
from benchctl.bench.links.wire import Manager, is_twin
from benchctl.bench.loading import make_driver
from benchctl.bench.port import Port
from benchctl.bench.roles import ROLES
from benchctl.bench.safe_state import Descent, Duty, Outlet, bleeding_time, take_down
from benchctl.bench.thermostat import InstrumentThermostat, SoftwareThermostat, Thermostat
from benchctl.clock import Clock
from benchctl.errors import InstrumentError, LinkLost


class Rack:
    """Making one opens nothing. ``setup`` is the one that is known to be selected, if any."""

    def __init__(self, bench: BenchDescription, manager: Manager, clock: Clock) -> None:
        plugins.use(bench.plugins)
        self._bench = bench
        self._clock = clock
        self.is_simulated = bench.served is not None or is_twin(manager)
        self.instruments = {
            name: Instrument(
                make_driver(entry),
                Link(name, entry, manager, clock.heartbeat.beat),
                clock,
                None if self.is_simulated else entry.serial_number,
            )
            for name, entry in bench.instruments.items()
        }
        drivers = ((name, own.driver) for name, own in self.instruments.items())
        self.switches = {name: own for name, own in drivers if isinstance(own, Switch)}

    def channel(self, port: Port) -> object:
        return self.instruments[port.instrument].driver.channels[port.channel]

    def thermostat(self, entry: HeaterEntry) -> Thermostat:
        output = self.channel(entry.output)
        if isinstance(output, TemperatureController):
            return InstrumentThermostat(entry, output)
        thermometer = entry.thermometer and self.channel(entry.thermometer)
        assert isinstance(output, PowerSupply)
        assert isinstance(thermometer, Thermometer)
        return SoftwareThermostat(entry, output, thermometer, self._clock)

    def identify(self) -> None:
        """One error names every instrument that is missing or wrong."""
        failures = []
        for instrument in self.instruments.values():
            try:
                instrument.identify()
            except InstrumentError as error:
                failures.append(error)
        if failures:
            only_lost = all(isinstance(failure, LinkLost) for failure in failures)
            raise (LinkLost if only_lost else InstrumentError)("\n".join(map(str, failures)))

    def verify_not_restarted(self, setup: str | None) -> None:
        """Where there is no connection to drop, as on GPIB, nothing else shows a restart."""
        names = [port.instrument for port in self._in_use(setup)]
        for name in dict.fromkeys([*names, *(self.switches if setup else ())]):
            self.instruments[name].driver.verify_not_restarted()

    def outlets(self, setup: str | None) -> list[Outlet]:
        """Every source. Those in use come first, then supplies, as a bus serves one at a time."""
        in_use = self._in_use(setup)
        sources = {
            Port(name, index): channel
            for name, instrument in self.instruments.items()
            for index, channel in instrument.driver.channels.items()
            if isinstance(channel, Source)
        }
        ports = sorted(
            sources,
            key=lambda port: (port not in in_use, not isinstance(sources[port], PowerSupply)),
        )
        return [self._outlet(port, sources[port], setup) for port in ports]

    def make_safe(self, setup: str | None) -> Descent:
        """Raises nothing, and cannot be interrupted."""
        descent = take_down(self.outlets(setup), self._clock)
        if not descent.doubts:
            with self._clock.undisturbed():
                for name, switch in self.switches.items():
                    try:
                        self.instruments[name].reach()
                        switch.close_only(())
                        descent.done.append(f"{name} is open")
                    except Exception as error:  # with every source off, a closed relay is safe
                        descent.done.append(f"{name} was left as it is: {error}")
        return descent

    def close(self) -> None:
        for instrument in self.instruments.values():
            instrument.link.close()

    def _in_use(self, setup: str | None) -> list[Port]:
        heater = self._bench.heater
        wired = self._bench.setups[setup].roles.values() if setup else ()
        return [*wired, *filter(None, (heater.output, heater.thermometer) if heater else ())]

    def _outlet(self, port: Port, source: Source, setup: str | None) -> Outlet:
        wired = [name for name, own in self._bench.setups.items() if port in own.roles.values()]
        fixtures = list(filter(None, map(self._bench.fixture_of, wired)))
        return Outlet(
            str(port),
            self._duty(port, [setup] if setup and setup in wired else wired),
            source,
            lag=max((fixture.settling for fixture in fixtures), default=0.0),
            bleeding=max(map(bleeding_time, fixtures), default=0.0),
            instrument=self.instruments[port.instrument],
        )

    def _duty(self, port: Port, setups: list[str]) -> Duty:
        is_heater = self._bench.heater and port == self._bench.heater.output
        if is_heater or isinstance(self.channel(port), TemperatureController):
            return Duty.HEATER
        terminals = {
            ROLES[role].terminal
            for setup in setups
            for role, wired in self._bench.setups[setup].roles.items()
            if wired == port
        }
        if "gate" not in terminals:
            return Duty.POWER
        return Duty.GATE if terminals == {"gate"} else Duty.GATE_OR_POWER
