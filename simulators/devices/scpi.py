"""A 34970A scanner, with a multiplexer in each slot."""

import math
import re
from collections.abc import Mapping

from simulators.devices.protocol import Message
from simulators.probe import Probe
from simulators.scenario import DeviceScenario

CHANNELS = tuple(str(100 * slot + n) for slot in (1, 2, 3) for n in range(1, 23))

_IDENTITY = "HEWLETT-PACKARD,34970A,0,13-2-2"
_OVERLOAD = 9.9e37
_OPEN_UNCHECKED_C = 23.4  # an open thermocouple floats near the terminals' temperature
# What each function reads, and how many of that make one of what it sends.
_FUNCTIONS = {"TEMP": ("degC", 1.0), "VOLT": ("mV", 1e3), "CURR": ("mA", 1e3), "FRES": ("ohm", 1.0)}
_CONFIGURE = re.compile(r"CONF:(TEMP (?:TC,[BEJKNRST]|FRTD,85),|VOLT:DC |CURR:DC |FRES )")
_ACCEPTED = re.compile(r"ABOR|UNIT:TEMP C,|SENS:TEMP:TRAN:FRTD:RES \d+,")


def take_scpi(received: bytearray) -> Message | None:
    if b"\n" not in received:
        return None
    line, _, received[:] = received.partition(b"\n")
    return Message(None, bytes(line.strip()), lambda reply: reply + b"\r\n")


class Scanner:
    def __init__(self, device: DeviceScenario, probes: Mapping[str, Probe]) -> None:
        self._identity, self._probes = device.identity or _IDENTITY, probes
        self._errors: list[str] = []
        self._reset()

    def _reset(self) -> None:
        self._functions: dict[str, str] = {}
        self._checked: set[str] = set()
        self._scanned: list[str] = []
        self._named = False

    def _reading(self, channel: str) -> str:
        function, probe = self._functions.get(channel, "VOLT"), self._probes.get(channel)
        unit, size = _FUNCTIONS[function[:4]]
        value = probe.read(unit) / size if probe else math.nan
        if math.isnan(value):
            value = (
                _OPEN_UNCHECKED_C
                if "TC" in function and channel not in self._checked
                else _OVERLOAD
            )
        return f"{value:+.8E}" + (f",{channel}" if self._named else "")

    def _obey(self, command: str, channels: list[str]) -> str | None:
        """Its error, if any."""
        if not set(channels) <= set(CHANNELS):
            return '+112,"Channel list: channel number out of range"'
        if match := _CONFIGURE.fullmatch(command):
            if any((int(channel) % 100 > 20) != ("CURR" in command) for channel in channels):
                return '+308,"Channel not able to perform requested operation"'
            self._functions |= dict.fromkeys(channels, match[1])
            self._checked -= set(channels)
            self._scanned, self._named = channels, False
        elif command == "ROUT:SCAN ":
            self._scanned = channels
        elif command == "SENS:TEMP:TRAN:TC:CHEC ON,":
            self._checked |= set(channels)
        elif command == "FORM:READ:CHAN ON":
            self._named = True
        elif command == "*CLS":
            self._errors.clear()
        elif command == "*RST":
            self._reset()
        elif not _ACCEPTED.fullmatch(command):
            return '-113,"Undefined header"'
        return None

    def answer(self, request: bytes) -> bytes | None:
        command, _, listed = request.decode("latin-1").upper().partition("(@")
        if command == "*IDN?":
            return self._identity.encode()
        if command == "SYST:ERR?":
            return (self._errors.pop(0) if self._errors else '+0,"No error"').encode()
        if command == "READ?":
            return ",".join(map(self._reading, sorted(self._scanned))).encode() or None
        spans = re.findall(r"(\d{3})(?::(\d{3}))?", listed)
        channels = [
            str(n) for first, last in spans for n in range(int(first), int(last or first) + 1)
        ]
        if error := self._obey(command, channels):
            self._errors = [*self._errors[:9], error]
        return None
