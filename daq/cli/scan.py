"""`heatwarden scan`."""

import asyncio
import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import tomli_w

from daq.cli.progress import progress_bar, tell
from daq.collectors.scan import Found, Scan
from daq.errors import HeatwardenError, InputError
from daq.site.field import Bus
from daq.site.field_rules import bus_complaints
from daq.site.loading import load_site
from daq.site.profiles import Profile, load_profile, shipped_profiles
from daq.site.toml_file import Raw, validate
from daq.text import duration, quoted, suggestion

_BAUDS = (9600, 19200, 115200, 38400, 57600, 4800, 2400, 1200)  # the commonest first
_ALL_ADDRESSES = {"modbus": range(1, 248), "dcon": range(256), "scpi": range(1, 2)}
_TIMEOUT_S = 0.1
_SCANNER_TIMEOUT_S = 0.5


def _addresses(text: str | None, family: str) -> Sequence[int]:
    if text is None or family == "scpi":
        return _ALL_ADDRESSES[family]
    found: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,3})(?:-([0-9]{1,3}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or span[-1] > 255 or (family == "modbus" and span[0] == 0):
            least = _ALL_ADDRESSES[family][0]
            raise InputError(
                f"--addresses {quoted(text)}: write it as 1-16,20, from {least} to 255."
            )
        found += span
    return list(dict.fromkeys(found))


def _bus_keys(target: str, bus_name: str | None, protocol: str | None) -> tuple[str, Raw]:
    if target.endswith(".toml"):
        buses = load_site(Path(target), "logs").buses
        name = bus_name or (next(iter(buses)) if len(buses) == 1 else "")
        if name not in buses:
            raise InputError(f"{target}: name one of its buses after it. {suggestion(name, buses)}")
        return name, buses[name].model_dump(exclude_unset=True) | (
            {"protocol": protocol} if protocol else {}
        )
    if "/" in target:
        return bus_name or "field", {"protocol": protocol or "modbus-rtu", "serial": target}
    if match := re.fullmatch(r"\[?([^\[\]]+?)\]?:([0-9]{1,5})", target):
        keys = {"protocol": protocol or "modbus-tcp", "host": match[1], "port": int(match[2])}
        return bus_name or "field", keys
    raise InputError(f"{quoted(target)} is not a serial port's path, HOST:PORT or a site file.")


def _checked(keys: Raw) -> Bus:
    bus, problems = validate(Bus, keys)
    complaints = [*problems, *(bus_complaints(bus) if bus else ())]
    if bus is None or complaints:
        key, message = complaints[0]
        if key in ("host", "serial") and message.startswith("missing"):
            raise InputError(f"--protocol {keys['protocol']} does not run there. Choose another.")
        raise InputError(f"{key}: {message}")
    return bus


def scan_bus(
    target: str,
    bus_name: str | None,
    protocol: str | None,
    bauds: Sequence[int],
    parity: str | None,
    addresses: str | None,
    timeout_s: float | None,
) -> None:
    name, keys = _bus_keys(target, bus_name, protocol)
    keys |= {"parity": parity} if parity else {}
    first = _checked(keys)
    usual_s = _SCANNER_TIMEOUT_S if first.family == "scpi" else _TIMEOUT_S
    speeds = dict.fromkeys(bauds or (first.baud, *_BAUDS)) if first.serial else {}
    tries = [keys | {"baud": baud} for baud in speeds] or [keys]
    wanted = _addresses(addresses, first.family)
    profiles = {profile: load_profile(profile, Path()) for profile in shipped_profiles()}
    buses = [_checked(own | {"timeout_s": timeout_s or usual_s}) for own in tries]
    each_s = len(wanted) * buses[0].timeout_s * (2 if first.family != "modbus" else 1)
    tell(
        f"Scanning {first.place} for {first.protocol}: about {duration(round(each_s + 1))}"
        + (" at each speed." if len(buses) > 1 else ".")
        + " Ctrl-C keeps what is found."
    )
    garbled = 0
    for own, bus in zip(tries, buses, strict=True):
        scan = Scan(bus, profiles)
        found, is_whole = _scan(scan, bus, wanted)
        garbled += scan.garbled
        if found:
            print(_draft(name, own, bus, found, profiles), end="")
            return
        if not is_whole:
            break
    cure = (
        "Bytes came back garbled: try"
        if garbled
        else "Check power and wiring (swap A and B), or try"
    )
    raise HeatwardenError(
        f"No device answered on {first.place}. {cure} another --protocol, --parity or a longer "
        "--timeout-s."
    )


def _scan(scan: Scan, bus: Bus, addresses: Sequence[int]) -> tuple[list[Found], bool]:
    found: list[Found] = []
    speed = f" at {bus.baud} baud" if bus.serial else ""

    async def run() -> None:
        with progress_bar(f"Asking{speed}") as show, closing(scan):
            for place, address in enumerate(addresses, 1):
                if device := await scan.probe(address):
                    found.append(device)
                    tell(f"Address {device.address}{speed}: {device.seen}")
                show(place / len(addresses))

    try:
        asyncio.run(run())
    except KeyboardInterrupt:
        return found, False
    return found, True


def _draft(name: str, keys: Raw, bus: Bus, found: list[Found], profiles: dict[str, Profile]) -> str:
    parts = ["# A draft. Name the channels, then run `heatwarden check --live` on it."]
    parts.append(tomli_w.dumps({"buses": {name: keys}}))
    for device in found:
        label = "scanner" if bus.family == "scpi" else f"{name}_{device.address}"
        table: Raw = {"bus": name} | ({} if bus.family == "scpi" else {"address": device.address})
        table |= {"profile": device.profile} if device.profile else {}
        table |= {"checksum": True} if device.checksum else {}
        table |= {"format": "ohms"} if device.data_format == "ohms" else {}
        hints = [f"# It answered: {device.seen}"]
        channel: Raw = {"input": 0}
        if bus.family == "modbus":
            known = ", ".join(n for n, profile in profiles.items() if profile.protocol == "modbus")
            hints += [
                "# Modbus does not tell the model. With a profile, a channel names just its input:",
                f"# {known}",
            ]
            channel = {"register": 0, "table": device.table or "input", "type": "int16"}
        elif bus.family == "scpi":
            table.setdefault("profile", "keysight-34970a")
            channel = {"input": 101, "input_type": "K"}
        parts.append("\n".join([*hints, tomli_w.dumps({"devices": {label: table}})]))
        parts.append(tomli_w.dumps({"channels": {f"{label}_first": {"device": label, **channel}}}))
    return "\n".join(parts)
