"""Load a site file, or report all its mistakes at once."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from daq.errors import InputError
from daq.site.box_rules import box_problems
from daq.site.field import Channel, Device
from daq.site.field_rules import field_problems
from daq.site.model import Site
from daq.site.profiles import Profile, load_profile
from daq.site.raw import at, sound, tables
from daq.site.rules import find_problems
from daq.site.toml_file import Problem, Raw, read_toml, refuse, validate


def load_site(path: Path, source: Literal["devices", "logs", "either"] = "either") -> Site:
    """`source` says where readings will come from: with devices, every channel needs a table."""
    raw = read_toml(path)
    needs_channels = source == "devices" or (source == "either" and "channels" in raw)
    profiles, problems = _profiles(raw, path.parent)
    _state_implied_units(raw, profiles)
    site, mistakes = validate(Site, raw)
    problems += [*mistakes, *find_problems(raw, needs_channels), *field_problems(raw, profiles)]
    if site is None or problems or (problems := list(box_problems(site))):
        raise refuse(path, problems)
    return site.model_copy(update={"profiles": profiles})


def _profiles(raw: Raw, folder: Path) -> tuple[dict[str, Profile], list[Problem]]:
    """Those that the site file holds itself, and those that its devices name."""
    profiles, problems = sound(raw, "profiles", Profile), []
    for name, device in sound(raw, "devices", Device).items():
        if device.profile and device.profile not in {*profiles, *tables(raw, "profiles")}:
            try:
                profiles[device.profile] = load_profile(device.profile, folder)
            except (ValueError, InputError) as error:
                message = str(error).replace("\n", "\n  ")
                problems.append(at("devices", name, "profile", message))
    return profiles, problems


def _state_implied_units(raw: Raw, profiles: Mapping[str, Profile]) -> None:
    """Write down the units that a sensor or a profile settles, so that all checks see them."""
    devices = sound(raw, "devices", Device)
    for name, channel in sound(raw, "channels", Channel).items():
        table, device = raw["channels"][name], devices.get(channel.device)
        profile = profiles.get(device.profile or "") if device else None
        sent = channel.device_unit
        if profile and channel.input in profile.by_name:
            group = profile.by_name[channel.input].group
            input_type = profile.input_type(channel.input_type or "")
            fixed = input_type.unit if input_type else group.unit
            if device and device.format == "ohms":
                fixed = "ohm"
            # Where the device can be set to another unit, `unit` says which is expected.
            if fixed and not (group.unit_code and channel.unit):
                sent = table.setdefault("device_unit", fixed)
        if channel.sensor:
            sent = "K" if channel.sensor.differential else channel.sensor.value_unit
        if sent:
            table.setdefault("unit", sent)
