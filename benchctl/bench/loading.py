"""Reads a bench file and checks it against its drivers. No instrument is opened."""

import re
from dataclasses import dataclass
from pathlib import Path

from pyvisa import rname

from benchctl import plugins
from benchctl.bench.capabilities.network_analyser import NetworkAnalyser
from benchctl.bench.capabilities.source import PowerSupply, Source
from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.description import BenchDescription, InstrumentEntry, Port, SetupEntry
from benchctl.bench.driver import Driver
from benchctl.bench.faults import FaultEntry
from benchctl.bench.fixtures import Relays
from benchctl.bench.roles import ROLES
from benchctl.documents.reading import Document, read_document
from benchctl.documents.validation import Problems, locate, validate
from benchctl.errors import Place, suggest

_SERVED_ADDRESS = re.compile(r"TCPIP\d*::(127\.0\.0\.1|localhost)::\d+::SOCKET")


@dataclass(frozen=True)
class LoadedBench:
    document: Document
    description: BenchDescription
    drivers: dict[str, Driver]  # never connected: they only tell what they could do

    def channel(self, port: Port) -> object:
        return self.drivers[port.instrument].channels[port.channel]


def built_in_bench() -> Path:
    return plugins.yaml_files("recipes", "benches")["built_in"]


def make_driver(entry: InstrumentEntry) -> Driver:
    return _driver_class(entry)(entry)


def load_bench(path: str | Path) -> LoadedBench:
    problems = Problems()
    with problems.collect():
        document = read_document(Path(path), problems)
        description = validate(BenchDescription, document.root, document.root.place)
        drivers = _Checker(document, description, problems).check()
    problems.raise_any()
    return LoadedBench(document, description, drivers)


def _driver_class(entry: InstrumentEntry) -> type[Driver]:
    return plugins.load_class("drivers", entry.driver, Driver)  # type: ignore[type-abstract]


class _Checker:
    def __init__(self, document: Document, bench: BenchDescription, problems: Problems) -> None:
        self._root = document.root
        self._bench = bench
        self._problems = problems
        self._drivers: dict[str, Driver] = {}

    def check(self) -> dict[str, Driver]:
        for name, entry in self._bench.instruments.items():
            self._check_instrument(name, entry)
        self._check_addresses()
        if heater := self._bench.heater:
            self._check_port(heater.supply, PowerSupply, "heater", "supply")
            self._check_port(heater.thermometer, Thermometer, "heater", "thermometer")
        for name, setup in self._bench.setups.items():
            self._check_roles(name, setup)
            self._check_relays(setup.select, "setups", name, "select")
            self._check_fixture(name, setup)
        for name, fixture in self._bench.fixtures.items():
            for position, relays in fixture.select.items():
                self._check_relays(relays, "fixtures", name, "select", position)
        for index, fault in enumerate(self._bench.twin.faults):
            self._check_fault(index, fault)
        return self._drivers

    def _at(self, *path: str | int) -> Place:
        return locate(self._root, list(path), self._root.place)

    def _check_instrument(self, name: str, entry: InstrumentEntry) -> None:
        def unknown(key: str, given: str, known: tuple[str, ...]) -> bool:
            if given not in known:
                message = f"unknown {key.rstrip('s')} '{given}'; {suggest(given, known)}"
                self._problems.add(self._at("instruments", name, key), message)
            return given not in known

        if "." in name:
            self._problems.add(self._at("instruments", name), f"leave the dot out of '{name}'")
        if unknown("driver", entry.driver, tuple(plugins.module_names("drivers"))):
            return
        driver = _driver_class(entry)
        wrong = [unknown("options", own, driver.known_options) for own in entry.options or ()]
        if not unknown("model", entry.model or driver.models[0], driver.models) and not any(wrong):
            self._drivers[name] = driver(entry)

    def _check_addresses(self) -> None:
        owners: dict[str, str] = {}
        for name, entry in self._bench.instruments.items():
            place = self._at("instruments", name, "address")
            try:
                address = rname.to_canonical_name(entry.address)
            except ValueError:
                examples = "such as GPIB0::23::INSTR or TCPIP0::host::INSTR"
                self._problems.add(place, f"'{entry.address}' is not a VISA address, {examples}")
                continue
            if (owner := owners.setdefault(address, name)) != name:
                self._problems.add(place, f"{name} has the address of {owner}; give each its own")
            if self._bench.served and not _SERVED_ADDRESS.fullmatch(address):
                self._problems.add(
                    place, f"a served twin is not at {address}; remove 'served' from a real bench"
                )

    def _check_fault(self, index: int, fault: FaultEntry) -> None:
        path, name = ("twin", "faults", index), fault.instrument
        if name is not None and name not in self._bench.instruments:
            message = f"no instrument is named '{name}'; {suggest(name, self._bench.instruments)}"
            self._problems.add(self._at(*path, "instrument"), message)
        elif fault.type == "stuck_on" and name in self._drivers:
            channels = self._drivers[name].channels.values()
            if not any(isinstance(own, Source) for own in channels) or any(
                isinstance(own, NetworkAnalyser) for own in channels
            ):
                message = f"{name} has no output that could stick; name a source"
                self._problems.add(self._at(*path, "instrument"), message)
        elif fault.type.startswith("sensor_") and not self._bench.heater:
            message = "the bench has no heater, and so no sensor; add one, or remove this fault"
            self._problems.add(self._at(*path, "type"), message)

    def _check_port(self, port: Port, needs: type, *path: str) -> object | None:
        place, name = self._at(*path), port.instrument
        if name not in self._bench.instruments:
            hint = suggest(name, self._bench.instruments)
            self._problems.add(place, f"no instrument is named '{name}'; {hint}")
        if name not in self._drivers:
            return None
        channels = self._drivers[name].channels
        if port.channel not in channels:
            known = ", ".join(map(str, channels))
            self._problems.add(place, f"{name} has no channel {port.channel}; it has {known}")
        elif not isinstance(channels[port.channel], needs):
            driver, duty = self._bench.instruments[name].driver, needs.__name__
            self._problems.add(place, f"{name} is a {driver}, and a {duty} is needed here")
        else:
            return channels[port.channel]
        return None

    def _check_roles(self, name: str, setup: SetupEntry) -> None:
        heater = self._bench.heater
        taken = {heater.supply: "the heater's supply"} if heater else {}
        for role, port in setup.roles.items():
            path = "setups", name, "roles", role
            if role not in ROLES:
                self._problems.add(
                    self._at(*path), f"unknown role '{role}'; {suggest(role, ROLES)}"
                )
            elif port in taken:
                message = f"{port} is already {taken[port]}; give '{role}' another channel"
                self._problems.add(self._at(*path), message)
            else:
                self._check_port(port, ROLES[role].needs, *path)
                taken[port] = f"this setup's {role}"

    def _check_fixture(self, name: str, setup: SetupEntry) -> None:
        fixtures, place = self._bench.fixtures, self._at("setups", name, "fixture")
        if setup.fixture is not None and setup.fixture not in fixtures:
            hint = suggest(setup.fixture, fixtures)
            self._problems.add(place, f"no fixture is named '{setup.fixture}'; {hint}")
            return
        for role in setup.roles.keys() & ROLES.keys():
            if objection := ROLES[role].setup_objection(setup, self._bench.fixture_of(name)):
                self._problems.add(place, f"the role '{role}' {objection}")

    def _check_relays(self, selection: Relays, *within: str) -> None:
        for instrument, relays in selection.items():
            path = *within, instrument
            switch = self._check_port(Port(instrument), Switch, *path)
            if isinstance(switch, Switch) and (absent := set(relays) - set(switch.relays)):
                self._problems.add(
                    self._at(*path),
                    f"{instrument} has no relay {min(absent)}; check the number, and that its "
                    "options list the modules that are fitted",
                )
