"""Poll the devices of one bus, one request at a time."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping, Sequence

from daq.collectors.conversion import Converter, References, stated_units
from daq.collectors.dcon.reader import DconReader
from daq.collectors.line import Line
from daq.collectors.modbus.reader import ModbusReader
from daq.collectors.qualities import NO_CONNECTION
from daq.collectors.reader import Reader, Sample, Wiring
from daq.collectors.schedule import Schedule, Turn
from daq.collectors.scpi.reader import ScpiReader
from daq.records import GOOD, Reading
from daq.site.field import Bus, Channel
from daq.site.model import Site

log = logging.getLogger(__name__)

READERS: dict[str, Callable[[Line, Wiring], Reader]] = {
    "modbus": ModbusReader,
    "dcon": DconReader,
    "scpi": ScpiReader,
}
_CLOCK_WATCH_S = 1.0
_LOG_EVERY_S = 60.0


class BusPoller:
    def __init__(
        self, name: str, bus: Bus, wirings: Mapping[str, Wiring], converter: Converter
    ) -> None:
        self.name, self.line, self.converter = name, Line(bus), converter
        self.settings = (bus, wirings)  # equal for two pollers that would ask the same
        self.readers = {device: READERS[bus.family](self.line, w) for device, w in wirings.items()}
        self._logged: dict[str, tuple[dict[str, str], float]] = {}

    async def _read(self, reader: Reader) -> list[Sample]:
        samples = await reader.read()
        if not self.line.bus.keep_open:
            self.line.close()
        return samples

    async def read_once(self) -> list[Sample]:
        try:
            return [
                sample for reader in self.readers.values() for sample in await self._read(reader)
            ]
        finally:
            self.line.close()

    async def poll_forever(self, deliver: Callable[[str, list[Reading]], None]) -> None:
        intervals_s = {name: r.wiring.device.interval_s for name, r in self.readers.items()}
        schedule = Schedule(intervals_s, self.line.bus.timeout_s)
        try:
            while True:
                while (wait_s := schedule.wait_s()) > 0:  # noqa: ASYNC110
                    await asyncio.sleep(min(wait_s, _CLOCK_WATCH_S))
                turn, began_s = schedule.take(), time.monotonic()
                samples = await self._poll(schedule, turn, began_s)
                if readings := self.converter.readings(samples):
                    deliver(turn.device, readings)
                    self._report(turn.device, readings, samples)
                self.line.health.skipped_polls += schedule.done(turn, began_s) + (not readings)
        finally:
            self.line.close()

    async def _poll(self, schedule: Schedule, turn: Turn, began_s: float) -> list[Sample]:
        reader, requests = self.readers[turn.device], self.line.health.requests
        if (reader.missed and self.line.is_resting(reader.party)) or not schedule.may_ask(turn):
            samples = reader.failed(reader.missed) if reader.missed else []
        else:
            samples = await self._read(reader)
            if reader.missed != NO_CONNECTION or not self.line.health.error:
                schedule.asked(turn, began_s, answered=not reader.missed)
        if self.line.health.requests == requests:
            await asyncio.sleep(0)  # or a bus with nothing to wait for would keep the loop
        return samples

    def _report(self, device: str, readings: list[Reading], samples: list[Sample]) -> None:
        faults = {r.channel: r.quality for r in readings if r.quality != GOOD}
        logged, quiet_until_s = self._logged.get(device, ({}, 0.0))
        if faults == logged or (faults and time.monotonic() < quiet_until_s):
            return
        if not faults:
            self._logged[device] = faults, quiet_until_s
            log.info("Device %s on bus %s reads well again.", device, self.name)
            return
        self._logged[device] = faults, time.monotonic() + _LOG_EVERY_S
        listed = ", ".join(f"{channel}: {quality}" for channel, quality in faults.items())
        notes = dict.fromkeys(filter(None, [self.line.health.error, *(s.note for s in samples)]))
        told = " ".join([f"{listed}.", *notes])
        log.warning("Device %s on bus %s: %s Polling goes on.", device, self.name, told)


async def read_all_once(pollers: Sequence[BusPoller]) -> dict[str, tuple[Sample, Reading]]:
    """Each channel of one site's pollers."""
    read = await asyncio.gather(*(poller.read_once() for poller in pollers))
    samples = {sample.channel: sample for bus in read for sample in bus}
    readings = pollers[0].converter.readings(samples.values())
    return {reading.channel: (samples[reading.channel], reading) for reading in readings}


def _sent_unit(channel: Channel, unit: str | None) -> str | None:
    return channel.device_unit or (channel.sensor.signal_unit if channel.sensor else unit)


def pollers_for(site: Site, references: References | None = None) -> list[BusPoller]:
    """One for each bus that has a channel to read."""
    if not site.buses:  # an analyser
        return []
    units = stated_units(site)
    converter = Converter(site, units, {} if references is None else references)
    channels: dict[str, dict[str, Channel]] = {}
    for name, channel in site.channels.items():
        channels.setdefault(channel.device, {})[name] = channel
    wirings: dict[str, dict[str, Wiring]] = {}
    # A cold junction's device comes before those that need it.
    for name in sorted(channels, key=lambda device: max(map(converter.depth, channels[device]))):
        device, own = site.devices[name], channels[name]
        sent = {n: unit for n, c in own.items() if (unit := _sent_unit(c, units.get(n)))}
        profile = site.profiles[device.profile] if device.profile else None
        wirings.setdefault(device.bus, {})[name] = Wiring(device, profile, own, sent)
    return [BusPoller(name, site.buses[name], own, converter) for name, own in wirings.items()]
