"""What a step's own check is shown of a call, before anything is touched."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture
from benchctl.bench.gate import SafetyGate
from benchctl.bench.loading import LoadedBench


@dataclass(frozen=True)
class Preview:
    """``earlier`` are the calls before this one, oldest first, for as long as the check runs."""

    step: str
    arguments: Mapping[str, Any]
    bench: LoadedBench
    setup_name: str | None
    gate: SafetyGate
    earlier: "Sequence[Preview]"

    @property
    def setup(self) -> SetupEntry:
        assert self.setup_name is not None
        return self.bench.description.setups[self.setup_name]

    @property
    def fixture(self) -> Fixture | None:
        return self.bench.description.fixture_of(self.setup_name)

    def channel(self, role: str) -> Any:
        """What would play this role, or None. It is not connected."""
        port = self.setup.roles.get(role)
        return self.bench.channel(port) if port else None


# Each is the argument at fault, or "" for the call, and a message with the cause and the fix.
Objections = Iterator[tuple[str, str]]
Check = Callable[[Preview], Iterable[tuple[str, str]]]
