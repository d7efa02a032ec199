"""`heatwarden check`."""

import asyncio
from pathlib import Path

from daq.cli.progress import tell
from daq.cli.tables import aligned
from daq.collectors.link import Sample
from daq.collectors.poller import pollers_for
from daq.errors import HeatwardenError, InputError
from daq.records import GOOD
from daq.site.loading import load_site
from daq.site.model import Site

_GROUPS = ("buses", "devices", "channels", "pipes", "orifices", "sections", "alerts")
_READINGS_FOR_A_FIT = 50


def warnings_for(site: Site) -> list[str]:
    """What is allowed, but will disappoint."""
    found = []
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
    return found


def require_channels(path: Path, site: Site) -> None:
    if not site.channels:
        raise InputError(
            f"{path} has no channel to read. Add [buses.NAME], [devices.NAME] and [channels.NAME]."
        )


def check_site(path: Path, live: bool) -> None:
    site = load_site(path, "devices" if live else "either")
    tell(*(f"Warning: {warning}" for warning in warnings_for(site)))
    counts = [f"{group}: {len(getattr(site, group))}" for group in _GROUPS if getattr(site, group)]
    print(f"{path} is sound ({', '.join(counts) or 'and empty'}).")
    if site.pipes and not site.channels:
        print("It has no [channels], so it serves `analyse` and `plan`, and not `run`.")
    if live:
        require_channels(path, site)
        _show_live(site)


def _show_live(site: Site) -> None:
    async def read() -> list[list[Sample]]:
        return await asyncio.gather(*(poller.read_once() for poller in pollers_for(site)))

    samples = [sample for bus in asyncio.run(read()) for sample in bus]
    rows = [["channel", "register", "words", "value", "quality"]]
    for reading, words in samples:
        channel = site.channels[reading.channel]
        value = "-" if reading.value is None else f"{reading.value:.7g} {channel.unit or ''}"
        raw = " ".join(f"{word:04X}" for word in words) or "-"
        rows.append(
            [reading.channel, f"{channel.table} {channel.address}", raw, value, reading.quality]
        )
    print(aligned(rows))
    if failed := sum(sample.reading.quality != GOOD for sample in samples):
        raise HeatwardenError(
            f"{failed} of {len(samples)} channels gave no value. For no-connection check the bus's "
            "host and port; for timeout the device's address; for the rest its register and table."
        )
