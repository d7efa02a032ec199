"""ADAM-4000 modules, and a plain DCON module."""

import math
from collections.abc import Mapping

from simulators.devices.protocol import Message
from simulators.probe import TERMINALS_C, Probe
from simulators.scenario import DeviceScenario

# For each type code: its unit, its ends, and its decimals.
_RANGES = {
    "01": ("mV", -50, 50, 3),
    "06": ("mA", -20, 20, 3),
    "07": ("mA", 4, 20, 3),
    "0E": ("degC", 0, 760, 2),
    "0F": ("degC", 0, 1370, 1),
    "10": ("degC", -100, 400, 2),
    "11": ("degC", 0, 1000, 1),
    **dict.fromkeys(("12", "13"), ("degC", 500, 1750, 1)),
    "14": ("degC", 500, 1800, 1),
    **dict.fromkeys(("20", "25"), ("degC", -50, 150, 2)),
    **dict.fromkeys(("21", "26"), ("degC", 0, 100, 2)),
    **dict.fromkeys(("22", "27"), ("degC", 0, 200, 2)),
    **dict.fromkeys(("23", "28"), ("degC", 0, 400, 2)),
    **dict.fromkeys(("24", "29"), ("degC", -200, 200, 2)),
    "2A": ("degC", -40, 160, 2),
}
# Each model's name, number of inputs, usual type, and markers for over, under and open.
MODELS = {
    "adam-4018-plus": ("4018P", 8, "10", ("+999999", "-999999", "+888888")),
    "adam-4015": ("4015", 6, "24", ("+9999", "-0000", "+000.00")),
    "generic": ("7018", 8, "", ("+9999.9", "-9999.9", "+9999.9")),
}
_FORMATS = ("engineering", "percent", "hex", "ohms")


def take_dcon(received: bytearray) -> Message | None:
    while b"\r" in received:
        line, _, received[:] = received.partition(b"\r")
        start = max(line.rfind(b"#"), line.rfind(b"$"))
        address = line[start + 1 : start + 3]
        if start >= 0 and len(address) == 2 and not address.strip(b"0123456789ABCDEF"):
            return Message(int(address, 16), bytes(line[start:]), lambda reply: reply + b"\r")
    return None


def _summed(text: str) -> str:
    return f"{text}{sum(text.encode()) & 0xFF:02X}"


class DconModule:
    def __init__(self, device: DeviceScenario, probes: Mapping[str, Probe]) -> None:
        self._device, self._junction = device, probes.get("cold-junction")
        self._name, count, usual, self._markers = MODELS[device.model]
        if device.model == "generic":
            count = max([count, *(int(name) + 1 for name in probes if name.isdecimal())])
        self._inputs = [probes.get(str(n)) for n in range(count)]
        self._codes = [
            (probe.wired.input_type or {"mV": "01", "mA": "06"}.get(probe.unit, usual)).upper()
            if probe
            else usual
            for probe in self._inputs
        ]
        self._ranges = [_RANGES[code.zfill(2)] if code else None for code in self._codes]

    def _field(self, n: int) -> tuple[str, bool]:
        """As it is sent, and whether the input is at fault."""
        probe, (over, under, broken) = self._inputs[n], self._markers
        own = self._ranges[n] if self._device.format != "ohms" else None
        unit, low, high, decimals = own or (None, -9999.8, 9999.8, 0)
        value = probe.read(unit) if probe else math.nan
        # A voltage or a current outside its range is sent as it is.
        if not (low <= value <= high or (unit in ("mV", "mA") and abs(value) < 99)):
            return broken if math.isnan(value) else over if value > high else under, True
        if self._device.format == "hex":
            return f"{round(value / high * 32767) & 0xFFFF:04X}", False
        if self._device.format == "percent":
            return f"{100 * value / high:+07.2f}", False
        decimals = decimals or 5 - len(str(round(abs(value))))
        return f"{value:+07.{decimals}f}", False

    def _reply(self, lead: str, command: str) -> str | None:
        device, places = self._device, [f"{n:X}" for n in range(len(self._inputs))]
        done = f"!{device.address:02X}"
        if lead == "#" and command in ("", *places):
            return ">" + "".join(self._field(int(n, 16))[0] for n in command or places)
        if lead == "#":
            return f"?{device.address:02X}" if len(command) == 1 else None
        if command == "2":
            return f"{done}FF06{0x80 | device.checksum << 6 | _FORMATS.index(device.format):02X}"
        if command == "3" and device.model != "adam-4015":
            junction_c = self._junction.read("degC") if self._junction else TERMINALS_C
            return f">{self._markers[0]}" if math.isnan(junction_c) else f">{junction_c:+07.1f}"
        if command == "M":
            return done + (device.identity or self._name)
        if command == "B":
            return f"{done}{sum(self._field(n)[1] << n for n in range(len(places))) & 0xFF:02X}"
        if command[:2] == "8C" and command[2:] in places:
            return f"{done}{command[1:]}R{self._codes[int(command[2], 16)].zfill(2)}"
        return f"?{device.address:02X}" if len(command) == 1 else None

    def answer(self, request: bytes) -> bytes | None:
        text = request.decode("latin-1")
        if self._device.checksum:
            if not text.isascii() or _summed(text[:-2]) != text:
                return None
            text = text[:-2]
        reply = self._reply(text[0], text[3:]) if len(text) > 2 else None
        return (_summed(reply) if self._device.checksum else reply).encode() if reply else None
