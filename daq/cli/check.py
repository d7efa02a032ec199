"""`heatwarden check`."""

import re
from pathlib import Path

from daq.cli.check_live import show_live
from daq.cli.progress import tell
from daq.collectors.load import estimated_load
from daq.collectors.poller import pollers_for
from daq.errors import InputError
from daq.site.loading import load_site
from daq.site.model import MEASURED_GROUPS, Site
from daq.site.sharing import on_box
from daq.site.watches import resolve_watch

_GROUPS = (
    "buses",
    "devices",
    "channels",
    "pipes",
    "orifices",
    "sections",
    "boilers",
    "linings",
    "alerts",
)
_READINGS_FOR_A_FIT = 50
_FULL_LINE = 0.8


def warnings_for(site: Site) -> list[str]:
    """What is allowed, but will disappoint."""
    found = []
    for name, bus in site.buses.items():
        if re.fullmatch(r"/dev/tty(USB|ACM)\d+", bus.serial or ""):
            found.append(
                f"buses.{name}.serial: {bus.serial} may get another number when it is plugged in "
                "again. Use its name in /dev/serial/by-id/ or /dev/serial/by-path/."
            )
    stations: dict[tuple[str, int], str] = {}
    for name, device in site.devices.items():
        if (other := stations.setdefault((device.bus, device.address), name)) != name:
            found.append(
                f"devices.{name}.address: is also that of {other}, so both read one device."
            )
    for poller in pollers_for(site):
        if (load := estimated_load(poller) or 0) > _FULL_LINE:
            found.append(
                f"buses.{poller.name}: its polls need {load:.0%} of the line's time, so some will "
                "be skipped. Lengthen interval_s, raise baud, or split the line."
            )
    for name, pipe in site.pipes.items():
        if pipe.pair_u95_k is None:
            found.append(
                f"pipes.{name}.pair_u95_k: not set, so 0.3 K is assumed, which hides most losses. "
                "`heatwarden calibrate` finds it."
            )
        if (pipe.inlet_pressure is None) != (pipe.outlet_pressure is None):
            found.append(f"pipes.{name}: with one pressure only, friction is still estimated.")
        devices = [
            site.channels[end].device for end in (pipe.inlet, pipe.outlet) if end in site.channels
        ]
        if any(site.devices[d].interval_s * _READINGS_FOR_A_FIT > pipe.window_s for d in devices):
            found.append(
                f"pipes.{name}.window_s: holds under {_READINGS_FOR_A_FIT} readings. "
                "Lengthen it, or shorten the device's interval_s."
            )
    given = {(kind, name) for name, table in site.measured() for kind in table.kinds()}
    names = {group: getattr(site, group) for group in MEASURED_GROUPS}
    names["channels"] = {*site.channels, *(c for _, t in site.measured() for c in t.channels())}
    for name, rule in site.alerts.items():
        key = resolve_watch(rule.watch, names).key
        if key and key not in given:
            found.append(
                f"alerts.{name}: nothing here gives {key[0]} results, so it is never raised."
            )
    return found


def require_channels(path: Path, site: Site) -> None:
    if not site.channels:
        raise InputError(
            f"{path} has no channel to read. Add [buses.NAME], [devices.NAME] and [channels.NAME]."
        )


def check_site(path: Path, live: bool, box: str | None) -> None:
    site = load_site(path, "devices" if live else "either")
    tell(*(f"Warning: {warning}" for warning in warnings_for(site)))
    counts = [f"{group}: {len(getattr(site, group))}" for group in _GROUPS if getattr(site, group)]
    print(f"{path} is sound ({', '.join(counts) or 'and empty'}).")
    if site.pipes and not site.channels:
        print("It has no [channels], so it serves `analyse` and `plan`, and not `run`.")
    for name in site.boxes if box is None else ():
        part = on_box(site, name, str(path))
        shares = ", ".join(f"{g}: {len(getattr(part, g))}" for g in _GROUPS if getattr(part, g))
        print(f"Box {name} ({site.boxes[name].role}): {shares or 'nothing'}.")
    if box or live:
        site = on_box(site, box, str(path))
        if live and not site.buses and site.box:
            raise InputError(f"{site.box.name} polls no bus. Run --live on an edge.")
    pollers = pollers_for(site)
    for poller in pollers:
        if (load := estimated_load(poller)) is not None:
            baud = poller.line.bus.baud
            print(
                f"Bus {poller.name}: a load of about {load:.1%} at {baud} baud, with quick devices."
            )
    if live:
        require_channels(path, site)
        show_live(site, pollers)
