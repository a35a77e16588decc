"""Keysight 34970A switch unit. Its options are the modules in slots 1, 2 and 3."""

from collections.abc import Collection, Mapping

from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.links.needs import LinkNeeds, SerialSettings
from benchctl.bench.links.scpi import ScpiDriver

# Only modules whose relays close independently.
_CHANNELS = {
    "34903A": list(range(1, 21)),
    "34904A": [10 * row + column for row in range(1, 5) for column in range(1, 9)],
}
_UNUSED_SLOT = "0"  # as the unit names an empty one
_CONTACTOR_TIME = 0.1  # the unit knows when its own relays settle, not the contactors they drive


class Keysight34970A(ScpiDriver, Switch):
    models = ("34970A", "DAQ970A")
    known_options = (*_CHANNELS, _UNUSED_SLOT)
    default_options = ("34903A",)
    link_needs = LinkNeeds(serial=SerialSettings(flow_control="xon_xoff"))

    @property
    def _modules(self) -> dict[int, str]:
        slots = zip((100, 200, 300), self.options, strict=False)
        return {slot: module for slot, module in slots if module != _UNUSED_SLOT}

    @property
    def relays(self) -> list[int]:
        return [slot + own for slot, module in self._modules.items() for own in _CHANNELS[module]]

    def identify(self) -> str:
        identity = super().identify()
        for slot, module in self._modules.items():
            fitted = self.link.query(f"SYST:CTYP? {slot}")
            if module[2:] not in fitted:  # a DAQ970A's modules are named DAQM903A and so on
                raise self.link.error(
                    f"has {fitted!a} in slot {slot // 100}, not a {module}; "
                    "correct its options in the bench file"
                )
        return identity

    def reset(self) -> Mapping[str, object]:
        self.send("*RST", "*CLS", "ROUT:SCAN (@)")
        self.close_only(())
        return {"modules": list(self.options)}

    def close_only(self, relays: Collection[int]) -> None:
        closed, wanted = self._closed(), set(relays)
        for command, changing in (("OPEN", closed - wanted), ("CLOS", wanted - closed)):
            if changing:
                self.send(f"ROUT:{command} {_channel_list(changing)}")
                self.value("*OPC?")
                self.clock.sleep(_CONTACTOR_TIME)
        if closed != wanted and (wrong := self._closed() ^ wanted):
            raise self.link.error(f"did not switch relays {sorted(wrong)}")

    def _closed(self) -> set[int]:
        closed = set()
        for slot, module in self._modules.items():
            relays = [slot + own for own in _CHANNELS[module]]
            states = self.registers(f"ROUT:CLOS? {_channel_list(relays)}", len(relays))
            closed |= {relay for relay, state in zip(relays, states, strict=True) if state}
        return closed


def _channel_list(relays: Collection[int]) -> str:
    return f"(@{','.join(map(str, sorted(relays)))})"
