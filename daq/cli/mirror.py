"""Simulated devices to match a site file's, and a copy of that file which reads them."""

from collections.abc import Mapping
from typing import Any

from daq.collectors.conversion import stated_units
from daq.collectors.modbus.points import point_of
from daq.collectors.modbus.settings import HEX_FULL_SCALE, setting_spans
from daq.collectors.poller import pollers_for
from daq.collectors.reader import Wiring
from daq.site.field import Channel
from daq.site.model import Site
from daq.site.profiles import Profile, Setting, shipped_profiles
from daq.site.toml_file import Raw
from daq.units import find_unit
from simulators.field import Field
from simulators.plant import Plant
from simulators.scenario import InputScenario, Scenario

_RESTING_VALUE = 20.0


def _unit_name(text: str | None) -> str | None:
    return unit.name if (unit := find_unit(text or "")) else None


def _resting(channel: Channel) -> float:
    sensor = channel.sensor
    if sensor and sensor.low is not None and sensor.high is not None:
        return (sensor.low + sensor.high) / 2
    return 300.0 if sensor and sensor.type == "B" else _RESTING_VALUE


def mirrored(site: Site, scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """The scenario's plant, read by the site's devices.

    A channel shows its entry in `values`, or the plant's signal of its name, or a resting value.
    """
    signals, units = Plant(scenario).units, stated_units(site)
    constants = {
        name: {
            "value": values.get(name, _resting(channel)),
            "unit": _unit_name(units.get(name)) or "",
        }
        for name, channel in site.channels.items()
        if name in values or name not in signals
    }
    buses: Raw = {}
    devices: Raw = {}
    for poller in pollers_for(site):
        bus = poller.line.bus
        buses[poller.name] = {"protocol": bus.protocol, "port": 0 if bus.host else None}
        if bus.character_s:
            bits = round(bus.character_s * bus.baud)
            buses[poller.name] |= {"baud": bus.baud, "character_bits": bits}
        for name, reader in poller.readers.items():
            devices[name] = _device(reader.wiring, bus.family, bus.checksum, units)
    given = scenario.model_dump()
    given |= {"buses": buses, "devices": devices, "constants": given["constants"] | constants}
    return Scenario.model_validate(given)


def _device(wiring: Wiring, family: str, checksum: bool, units: Mapping[str, str]) -> Raw:
    device, profile = wiring.device, wiring.profile
    is_known = device.profile in shipped_profiles() and all(
        c.input for c in wiring.channels.values()
    )
    table: Raw = {
        **device.model_dump(
            include={"bus", "address", "format", "order", "max_registers"}, exclude_none=True
        ),
        "model": device.profile if is_known else "generic",
        "identity": profile.model if profile and not is_known and family == "dcon" else None,
        "checksum": checksum if device.checksum is None else device.checksum,
        "inputs": {},
        "words": {},
    }
    if profile and profile.model and not is_known and family == "scpi":
        table["identity"] = f"SIMULATED,{profile.model},0,0"
    for name, channel in wiring.channels.items():
        wired, place = _input(wiring, name, units), channel.input
        if family == "modbus" and not is_known:
            point = point_of(wiring, name)
            place = f"{point.span.table} {point.span.start}"
            divisor = _own_words(wiring, name, table["words"]) or point.divisor
            wired |= {"table": point.span.table, "type": point.type, "order": point.order}
            wired["scale"] /= divisor
        table["inputs"][place] = wired
    return table


def _input(wiring: Wiring, name: str, units: Mapping[str, str]) -> Raw:
    channel = wiring.channels[name]
    wired: Raw = {"signal": name, "input_type": channel.input_type}
    wired |= {"scale": channel.scale, "offset": channel.offset}
    wired["unit"] = _unit_name(channel.device_unit or (None if channel.sensor else units.get(name)))
    if sensor := channel.sensor:
        alike = sensor.model_dump(include=set(InputScenario.model_fields), exclude_none=True)
        wired |= {key: value for key, value in alike.items() if key != "type"}
        wired |= {"sensor": sensor.type, "reference": sensor.reference or sensor.cold_junction_c}
        wired["range_unit"] = _unit_name(units.get(name))
    return wired


def _code(setting: Setting | None, meaning: str | None) -> int:
    codes = setting.codes.items() if setting else ()
    return next((int(code) for code, own in codes if own == meaning), 0)


def _type_code(profile: Profile, channel: Channel, unit: str | None) -> str:
    suiting = (code for code, own in profile.input_types.items() if unit in (None, own.unit))
    return channel.input_type or next(suiting, "0")


def _own_words(wiring: Wiring, name: str, words: dict[str, int]) -> float | None:
    """Add the status and setting words of a sound device. Returns its input type's divisor."""
    profile, channel, point = wiring.profile, wiring.channels[name], point_of(wiring, name)
    if not (profile and channel.input):
        return None
    for span, _ in point.statuses:
        words |= {f"{span.table} {at}": 0 for at in range(span.start, span.stop)}
    group, unit = profile.by_name[channel.input].group, _unit_name(wiring.units.get(name))
    code = _type_code(profile, channel, unit) if group.type_code else "0"
    codes = {
        "format": _code(profile.format_code, wiring.device.format),
        "order": _code(profile.order_code, point.order),
        "enabled": 0xFFFF,
        "type": int(code, 16),
        "unit": _code(group.unit_code, unit),
    }
    words |= {f"{s.table} {s.start}": codes[key] for key, s in setting_spans(wiring, name).items()}
    if not (group.type_code and (found := profile.input_type(code))):
        return None
    is_hex = wiring.device.format == "hex" and found.full_scale
    return HEX_FULL_SCALE / (found.full_scale or 1) if is_hex else found.divisor


def rewired(raw: Raw, site: Site, field: Field) -> Raw:
    """The site file, pointed at the simulators, and with nothing that reaches a real server."""
    copy: dict[str, Any] = {
        k: v for k, v in raw.items() if k not in ("influxdb", "mqtt", "web", "boxes", "cluster")
    }
    copy["site"] = {key: value for key, value in raw.get("site", {}).items() if key != "data_dir"}
    copy["site"]["name"] = f"{site.site.name[:100]}-simulated"  # so its journal is not the real one
    copy["buses"] = {name: raw["buses"][name] | field.address(name) for name in field.buses}
    copy["devices"] = {n: d for n, d in raw["devices"].items() if d["bus"] in field.buses}
    own = {name: p for name, p in site.profiles.items() if name not in shipped_profiles()}
    for place, (name, profile) in enumerate(own.items(), 1):
        if name.endswith(".toml"):  # the copy may lie in another folder
            dumped = profile.model_dump(by_alias=True, exclude_defaults=True)
            copy["profiles"] = copy.get("profiles", {}) | {f"file-{place}": dumped}
            for device, table in copy["devices"].items():
                if table.get("profile") == name:
                    copy["devices"][device] = table | {"profile": f"file-{place}"}
    return copy
