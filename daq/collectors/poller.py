"""Poll the devices of one bus, one request at a time, each on multiples of its interval."""

import asyncio
import logging
import math
import time
from collections.abc import Callable

from daq.collectors.link import Link, Sample
from daq.collectors.modbus import ModbusTcpLink
from daq.records import GOOD, Reading
from daq.site.model import Site
from daq.site.tables import Channel

log = logging.getLogger(__name__)


class BusPoller:
    def __init__(
        self, name: str, link: Link, intervals_s: dict[str, float], settings: object
    ) -> None:
        self.settings = settings  # equal for two pollers that would do the same
        self.name, self._link, self._intervals_s = name, link, intervals_s
        self._faults: dict[str, dict[str, str]] = {}

    async def read_once(self) -> list[Sample]:
        try:
            return [sample for name in self._intervals_s for sample in await self._link.read(name)]
        finally:
            self._link.close()

    async def poll_forever(self, deliver: Callable[[str, list[Reading]], None]) -> None:
        due_s = dict.fromkeys(self._intervals_s, time.monotonic())
        try:
            while True:
                device = min(due_s, key=due_s.__getitem__)
                await asyncio.sleep(due_s[device] - time.monotonic())
                began_s = time.monotonic()
                readings = [sample.reading for sample in await self._link.read(device)]
                deliver(device, readings)
                self._report(device, readings)
                due_s[device] = _next_tick_s(self._intervals_s[device], began_s)
        finally:
            self._link.close()

    def _report(self, device: str, readings: list[Reading]) -> None:
        faults = {r.channel: r.quality for r in readings if r.quality != GOOD}
        if faults == self._faults.get(device, {}):
            return
        self._faults[device] = faults
        if faults:
            listed = ", ".join(f"{channel}: {quality}" for channel, quality in faults.items())
            log.warning("Device %s on bus %s: %s. Polling goes on.", device, self.name, listed)
        else:
            log.info("Device %s on bus %s reads well again.", device, self.name)


def _next_tick_s(interval_s: float, last_poll_s: float) -> float:
    """The monotonic time of the wall clock's next multiple. Missed ticks are not queued up."""
    now_s = time.monotonic()
    wall_offset_s = time.time() - now_s
    # A timer may fire a moment early, and must not be given the same tick again.
    earliest_s = max(now_s, last_poll_s + 0.1 * interval_s)
    return math.ceil((earliest_s + wall_offset_s) / interval_s) * interval_s - wall_offset_s


def pollers_for(site: Site) -> list[BusPoller]:
    """One for each bus that has a channel to read."""
    channels: dict[str, dict[str, Channel]] = {}
    for name, channel in site.channels.items():
        channels.setdefault(channel.device, {})[name] = channel
    pollers = []
    for bus_name, bus in site.buses.items():
        devices = {n: d for n, d in site.devices.items() if d.bus == bus_name and n in channels}
        if devices:
            intervals_s = {name: device.interval_s for name, device in devices.items()}
            settings = (bus, devices, [channels[name] for name in devices])
            link = ModbusTcpLink(bus, devices, channels)
            pollers.append(BusPoller(bus_name, link, intervals_s, settings))
    return pollers
