"""One site file on many boxes: the part of it that each box runs."""

import hashlib

from daq.errors import InputError
from daq.site.model import MEASURED_GROUPS, Site, ThisBox
from daq.site.watches import resolve_watch
from daq.text import quoted, suggestion

Item = tuple[str, str]  # a group of the site file, and a table's name in it

_OWN_MQTT_KEYS = {"username", "password_env", "cert_file", "key_file"}


def analysers_of(site: Site) -> list[str]:
    return [name for name, box in site.boxes.items() if box.role == "analyser"]


def families(site: Site) -> list[list[Item]]:
    """The tables that build on each other, and so must be measured on one box."""
    family = {
        (group, name): [(group, name)] for group in MEASURED_GROUPS for name in getattr(site, group)
    }
    links = [
        (("pipes", n), ("orifices", pipe.orifice)) for n, pipe in site.pipes.items() if pipe.orifice
    ]
    for name, section in site.sections.items():
        links += [
            (("sections", name), ("pipes", pipe)) for pipe in (section.supply, section.return_)
        ]
        links += [(("sections", name), ("sections", section.next))] if section.next else []
    for one, other in links:
        if (kept := family[one]) is not (joining := family[other]):
            kept += joining
            family |= dict.fromkeys(joining, kept)
    return list({id(members): members for members in family.values()}.values())


def _drawn(item: Item, analysers: list[str]) -> str:
    """Rendezvous hashing: a new analyser takes its share, and nothing else moves."""
    return max(analysers, key=lambda name: hashlib.sha256(repr((name, item)).encode()).digest())


def claimants_of(site: Site, members: list[Item]) -> list[str]:
    names = {name for _, name in members}
    return [name for name in analysers_of(site) if names.intersection(site.boxes[name].measures)]


def owners(site: Site) -> dict[Item, str]:
    """The analyser of each measured table and of each device.

    Those that list what they measure get just that, if another is left to take the rest.
    """
    analysers = analysers_of(site)
    open_ones = [name for name in analysers if not site.boxes[name].measures] or analysers
    found: dict[Item, str] = {}
    for members in families(site):
        owner = next(iter(claimants_of(site, members)), None) or _drawn(min(members), open_ones)
        found |= dict.fromkeys(members, owner)
        for group, name in members:
            for channel in getattr(site, group)[name].channels():
                if channel in site.channels:
                    found.setdefault(("devices", site.channels[channel].device), owner)
    for name in site.devices:
        found.setdefault(("devices", name), _drawn(("devices", name), open_ones))
    return found


def _channels_of(site: Site, owner: dict[Item, str]) -> dict[str, set[str]]:
    """By analyser: what its measurements read, and all else on its devices."""
    wanted: dict[str, set[str]] = {name: set() for name in analysers_of(site)}
    for (group, name), analyser in owner.items():
        if group != "devices":
            wanted[analyser].update(getattr(site, group)[name].channels())
    for name, channel in site.channels.items():
        wanted[owner["devices", channel.device]].add(name)
    return wanted


def _alert_owner(site: Site, watch: str, owner: dict[Item, str]) -> str:
    found = resolve_watch(
        watch, {group: getattr(site, group) for group in ("channels", *MEASURED_GROUPS)}
    )
    if found.key is None:
        return owner["devices", site.channels[found.field].device]
    kind, name = found.key
    group = next(
        g for g, table in MEASURED_GROUPS.items() if kind in (table.KIND, *table.OTHER_KINDS)
    )
    return owner[group, name]


def on_box(site: Site, name: str | None, label: str) -> Site:
    """What this box runs. `label` names the site file in an error."""
    if name is None and not site.boxes:
        return site
    if name is None or name not in site.boxes:
        lead = "has several boxes" if name is None else f"has no [boxes.{name}]"
        raise InputError(
            f"{label} {lead}. Name this one with --box. {suggestion(name or '', site.boxes)}"
        )
    box, owner = site.boxes[name], owners(site)
    wanted = _channels_of(site, owner)
    if unwired := sorted(set().union(*wanted.values()) - site.channels.keys()):
        raise InputError(f"{label}: no box reads {quoted(unwired[0])}. Add it to [channels].")
    edges = {bus: edge for edge, own in site.boxes.items() for bus in own.buses}
    source = {c: edges[site.devices[own.device].bus] for c, own in site.channels.items()}
    is_edge = box.role == "edge"
    channels = {c for c, edge in source.items() if edge == name} if is_edge else wanted[name]
    devices = {site.channels[channel].device for channel in channels}
    assert site.mqtt
    part = {
        "channels": {c: own for c, own in site.channels.items() if c in channels},
        "devices": {d: own for d, own in site.devices.items() if d in devices},
        "buses": {bus: own for bus, own in site.buses.items() if bus in box.buses},
        **{
            g: {n: t for n, t in getattr(site, g).items() if owner[g, n] == name}
            for g in MEASURED_GROUPS
        },
        "alerts": {
            n: a for n, a in site.alerts.items() if _alert_owner(site, a.watch, owner) == name
        },
        "mqtt": site.mqtt.model_copy(
            update=box.model_dump(include=_OWN_MQTT_KEYS, exclude_none=True)
        ),
        "web": box.web or (None if is_edge else site.web),
        **({"influxdb": None, "cluster": None} if is_edge else {}),
    }
    readers = {
        a: frozenset(own & channels) for a, own in wanted.items() if is_edge and own & channels
    }
    senders = () if is_edge else tuple(sorted({source[channel] for channel in channels}))
    return site.model_copy(update=part).on(ThisBox(name, is_edge, readers, senders, source))
