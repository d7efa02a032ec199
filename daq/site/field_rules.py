"""Checks of buses, devices and channels against each other and against their profiles."""

import os
from collections.abc import Iterator, Mapping
from itertools import pairwise

from daq.site.field import Bus, Channel, Device
from daq.site.profiles import DCON_INPUTS, Profile
from daq.site.raw import at, sound, tables
from daq.site.sensor_rules import sensor_problems
from daq.site.tables import Box
from daq.site.toml_file import Problem, Raw
from daq.text import quoted, suggestion

Complaints = Iterator[tuple[str, str]]  # a key, and what is wrong with it

_SERIAL_ONLY, _TCP_ONLY = ("modbus-rtu",), ("modbus-tcp", "modbus-rtu-over-tcp")
_REGISTER_KEYS = ("register", "table", "type", "order")
_FAMILY_KEYS = {
    "order": "modbus",
    "max_registers": "modbus",
    "max_gap": "modbus",
    "checksum": "dcon",
}


def field_problems(raw: Raw, profiles: Mapping[str, Profile]) -> Iterator[Problem]:
    buses, devices = sound(raw, "buses", Bus), sound(raw, "devices", Device)
    channels, written = sound(raw, "channels", Channel), tables(raw, "channels")
    for name, bus in buses.items():
        yield from (at("buses", name, *complaint) for complaint in bus_complaints(bus))
    for name, device in devices.items():
        if device.bus in buses:
            complaints = _device(device, buses[device.bus], profiles.get(device.profile or ""))
            yield from (at("devices", name, *complaint) for complaint in complaints)
    for name, channel in channels.items():
        owner = devices.get(channel.device)
        if owner and owner.bus in buses and (not owner.profile or owner.profile in profiles):
            family, profile = buses[owner.bus].family, profiles.get(owner.profile or "")
            if not profile or profile.protocol == family:
                complaints = _channel(channel, written[name], owner, family, profile)
                yield from (at("channels", name, *complaint) for complaint in complaints)
    yield from _shared_lines(
        buses, devices, {bus: n for n, box in sound(raw, "boxes", Box).items() for bus in box.buses}
    )
    yield from _overlaps(channels)
    yield from sensor_problems(channels, written)


def bus_complaints(bus: Bus) -> Complaints:
    if bus.host and bus.serial:
        yield "serial", "give host or serial, not both."
    elif bus.protocol in _SERIAL_ONLY and not bus.serial:
        yield "serial", "missing. Name the port; through a converter, use modbus-rtu-over-tcp."
    elif bus.protocol in _TCP_ONLY and not bus.host:
        yield "host", "missing. Add this key; on a serial port, use modbus-rtu."
    elif not bus.host and not bus.serial:
        yield "serial", "missing. Add serial, or host and port."
    if bus.serial and bus.port:
        yield "port", "is a TCP port, and goes with host. Remove it."
    if bus.serial and not bus.serial.isprintable():
        yield "serial", "write the port's path, as '/dev/serial/by-id/...'."
    if bus.checksum and bus.protocol != "dcon":
        yield "checksum", "is for dcon alone. Remove it."
    if bus.data_bits == 7 and "rtu" in bus.protocol:
        yield "data_bits", "Modbus RTU needs 8."


def _device(device: Device, bus: Bus, profile: Profile | None) -> Complaints:
    if bus.family == "modbus" and bus.protocol != "modbus-tcp" and device.address == 0:
        yield "address", "0 is the broadcast address, which no device answers. Use 1 to 247."
    for key, family in _FAMILY_KEYS.items():
        if getattr(device, key) is not None and bus.family != family:
            yield key, f"is for {family} devices alone. Remove it."
    if profile and profile.protocol != bus.family:
        yield "profile", f"is for {profile.protocol}, and the bus speaks {bus.protocol}."
    if bus.family == "scpi" and not device.profile:
        yield "profile", "missing. A scanner needs one, such as 'keysight-34970a'."
    if profile or not device.profile:
        plain = ["engineering", "ohms"] if bus.family == "dcon" else ["engineering"]
        formats = profile.formats if profile else plain
        if device.format not in formats or (device.format == "hex" and bus.family != "modbus"):
            yield "format", f"this device is read in {' or '.join(formats)}. Set the module so."
    if device.order and not device.profile:
        yield "order", "goes with a profile. Without one, give each channel its order."


def _channel(
    channel: Channel, written: Raw, device: Device, family: str, profile: Profile | None
) -> Complaints:
    if channel.scale == 0:
        yield "scale", "0 would erase the reading. The default is 1."
    if channel.input is not None:
        for key in written.keys() & _REGISTER_KEYS:
            yield key, "does not go with input, which says where the value is. Remove it."
        if channel.scale != 1 and profile and channel.input in profile.by_name:
            group = profile.by_name[channel.input].group
            if not 0.5 <= abs(channel.scale) <= 2 and (
                group.unit or group.unit_code or profile.input_types
            ):
                yield (
                    "scale",
                    "the profile gives this input's unit. To convert, use device_unit and unit, "
                    "or a sensor.",
                )
        yield from _input(channel, channel.input, device, family, profile)
    elif family != "modbus":
        yield "input", f"missing. A {family} channel names its input, and has no register."
    else:
        if channel.address is None:
            yield "register", f"missing. Add {'input, or register' if profile else 'this key'}."
        if channel.type is None and (channel.address is not None or not profile):
            yield "type", "missing. Add this key."
        if channel.registers.stop > 2**16:
            yield "register", "the value would run past register 65535."
        if channel.input_type:
            yield "input_type", "goes with input. Remove it."


def _input(
    channel: Channel, name: str, device: Device, family: str, profile: Profile | None
) -> Complaints:
    if profile is None:
        if family == "modbus":
            yield "input", "needs a profile on its device. Add one, or give register and type."
        elif family == "dcon" and name not in DCON_INPUTS:
            yield "input", "should be 0 to 15, or 'cold-junction'."
        elif family == "dcon" and channel.input_type:
            yield "input_type", "needs a profile on its device. Remove it."
        return
    if name not in profile.by_name:
        spans = [
            g.names if len(g.names) < 4 else [f"{g.names[0]} to {g.names[-1]}"]
            for g in profile.inputs
        ]
        yield "input", f"the {profile.title} has {', '.join(n for span in spans for n in span)}."
        return
    group = profile.by_name[name].group
    if channel.input_type and not profile.input_type(channel.input_type):
        yield (
            "input_type",
            f"not in the profile. {suggestion(channel.input_type, profile.input_types)}",
        )
    if not channel.input_type and (family == "scpi" or (group.type_code and not device.verify)):
        yield "input_type", f"missing. Give one of {', '.join(profile.input_types)}."


def _shared_lines(
    buses: Mapping[str, Bus], devices: Mapping[str, Device], boxes: Mapping[str, str]
) -> Iterator[Problem]:
    ports: dict[tuple[str | None, str], str] = {}
    for name, bus in buses.items():
        if bus.serial and bus.serial.isprintable():
            other = ports.setdefault((boxes.get(name), os.path.realpath(bus.serial)), name)
            if other != name:
                message = f"is also the port of {quoted(other)}. Put the devices on one bus."
                yield at("buses", name, "serial", message)
    scanners: dict[str, str] = {}
    for name, device in devices.items():
        if device.bus in buses and buses[device.bus].family == "scpi":
            other = scanners.setdefault(device.bus, name)
            if other != name:
                message = f"already has {quoted(other)}. Each scanner needs a bus of its own."
                yield at("devices", name, "bus", message)


def _overlaps(channels: Mapping[str, Channel]) -> Iterator[Problem]:
    inputs: dict[tuple[str, str], str] = {}
    for name, channel in channels.items():
        other = inputs.setdefault((channel.device, channel.input), name) if channel.input else name
        if other != name:
            yield at("channels", name, "input", f"is also the input of {quoted(other)}.")
    placed = [(name, channel) for name, channel in channels.items() if channel.registers]
    placed.sort(key=lambda item: (item[1].device, item[1].table, item[1].registers.start))
    for (other, first), (name, second) in pairwise(placed):
        taken = first.registers
        if (first.device, first.table) == (second.device, second.table) and second.address in taken:
            message = f"overlaps {quoted(other)}, whose {first.type} takes registers"
            yield at("channels", name, "register", f"{message} {taken[0]} to {taken[-1]}.")
