"""Checks of boilers and linings."""

from collections.abc import Iterator

from daq.site.boilers import BoilerTable, LiningTable, Probe
from daq.site.field import Channel
from daq.site.raw import sound, tables
from daq.site.toml_file import Problem, Raw, dotted, validate
from daq.text import quoted, suggestion
from daq.units import UNITS, find_unit
from processors.combustion.fuels import Fuel

Complaints = Iterator[tuple[tuple[str, ...], str]]

_TOGETHER = (("water_flow", "water_in", "water_out"), ("width_m", "depth_m", "height_m"))
_EITHER = (("fuel_per_h", "fuel_flow"), ("oxygen", "excess_air"), ("preheat", "preheat_c"))


def boiler_problems(raw: Raw) -> Iterator[Problem]:
    channels = tables(raw, "channels")
    for name, boiler in sound(raw, "boilers", BoilerTable).items():
        for key, message in (
            *_fuel(boiler, channels),
            *_balance(boiler),
            *_casing(boiler, channels),
        ):
            yield Problem(dotted(("boilers", name, *key)), message)
    for name, lining in sound(raw, "linings", LiningTable).items():
        for key, message in _lining(lining, channels):
            yield Problem(dotted(("linings", name, *key)), message)


def _in_units_of(key: str, channel: str | None, like: str, channels: dict[str, Raw]) -> Complaints:
    """A mass and a volume flow cannot be turned into each other without a density."""
    unit = find_unit(str(channels.get(channel or "", {}).get("unit", like)))
    if unit and unit.quantity != UNITS[like].quantity:
        yield (key,), f"needs a channel in a unit of {UNITS[like].quantity}, such as {like}."


def _fuel(boiler: BoilerTable, channels: dict[str, Raw]) -> Complaints:
    least, most = Fuel(boiler.fuel, 0.0, boiler.moisture_percent or 0.0).usual_mj
    if not least <= boiler.heating_value_mj <= most:
        yield (
            ("heating_value_mj",),
            f"such {boiler.fuel} has {least:g} to {most:g} MJ as fired. "
            "Check it and the key fuel; 1000 kcal is 4.1868 MJ.",
        )
    if (boiler.fuel == "wood") != (boiler.moisture_percent is not None):
        yield ("moisture_percent",), "is needed for wood, and for no other fuel."
    like = "m3/h" if boiler.fuel == "gas" else "kg/h"
    yield from _in_units_of("fuel_flow", boiler.fuel_flow, like, channels)


def _balance(boiler: BoilerTable) -> Complaints:
    given = boiler.model_fields_set
    for keys in _TOGETHER:
        for key in set(keys) - given if given & set(keys) else ():
            yield (key,), f"missing. Give all of {', '.join(keys)}, or none."
    for first, second in _EITHER:
        if {first, second} <= given:
            yield (second,), f"give {first} or {second}, not both."
    if boiler.flue and not given & {"oxygen", "excess_air"}:
        yield ("oxygen",), "missing. The heat balance needs oxygen (a channel) or excess_air."
    if not boiler.flue and given & {"oxygen", "water_flow", "preheat"}:
        yield ("flue",), "missing. The heat balance needs the flue's temperature."
    if boiler.water_flow and not given & {"fuel_per_h", "fuel_flow"}:
        yield ("fuel_flow",), "missing. The direct efficiency needs it, or fuel_per_h."


def _spot(place: tuple[str, ...], spot: Probe, boiler: BoilerTable) -> Complaints:
    if spot.dt and spot.wall:
        yield (*place, "dt"), "give dt or wall, not both."
    elif not (spot.dt or spot.wall or spot.flux):
        yield (*place, "dt"), "missing. Name a channel for dt, for wall, or for flux."
    elif spot.wall and not (spot.air or boiler.air or "air_c" in boiler.model_fields_set):
        yield (*place, "air"), "missing. Name the channel of the air 3 cm off the wall."


def _difference(place: tuple[str, ...], spot: Probe, channels: dict[str, Raw]) -> Complaints:
    """Collectors convert a temperature as a point on its scale, which a difference is not."""
    channel = validate(Channel, channels.get(spot.dt or "", {}))[0]
    if channel is None:
        return
    sent = find_unit((channel.sensor.value_unit if channel.sensor else channel.device_unit) or "")
    if sent and find_unit(channel.unit or "") not in (None, sent):
        cure = f"Give {quoted(spot.dt or '')} the unit in which it is read, {sent.name}."
        yield (*place, "dt"), f"a difference cannot be converted as it is polled. {cure}"


def _casing(boiler: BoilerTable, channels: dict[str, Raw]) -> Complaints:
    for name, patch in boiler.patches.items():
        yield from _spot(("patches", name), patch, boiler)
        yield from _difference(("patches", name), patch, channels)
        if "," in name:
            yield ("patches", name), "names are listed with commas between them. Leave it out."
    if boiler.probe:
        yield from _spot(("probe",), boiler.probe, boiler)
        yield from _difference(("probe",), boiler.probe, channels)
        for key, channel in boiler.probe.channels().items():
            if channel not in channels:
                hint = suggestion(channel, channels)
                yield ("probe", key), f"there is no channel {quoted(channel)}. {hint}"


def _lining(lining: LiningTable, channels: dict[str, Raw]) -> Complaints:
    if bool(lining.slot_mm) != bool(lining.curtain_flow):
        yield ("slot_mm",), "goes with curtain_flow. Give both, or neither."
    if 2 * (lining.slot_mm or 0) >= lining.bore_mm:
        yield ("slot_mm",), "must be under half of bore_mm."
    for key in ("gas_flow", "curtain_flow"):
        yield from _in_units_of(key, getattr(lining, key), "kg/s", channels)
