"""An analyser's readings, from its edges."""

import asyncio
import logging
import time
from pathlib import Path

from pydantic import ValidationError

from daq.broker.parcels import Parcel, parcel_topic, receipt_topic
from daq.broker.session import Session
from daq.health.counters import EdgeHealth
from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.records import ClockStep, Reading
from daq.site.model import Site

log = logging.getLogger(__name__)

_LOOK_S = 1.0
_LOG_EVERY_S = 600.0


def _keep(journal: Journal, readings: list[Reading], step: ClockStep | None) -> list[Reading]:
    """Journal those that are new: a channel has one reading at an instant."""
    new = [
        r for r in dict.fromkeys(readings) if journal.first_from(r.channel, r.time_ns) != r.time_ns
    ]
    query = "SELECT 1 FROM clock_steps WHERE from_ns = ? AND to_ns = ?"
    journal.append_readings(new, step if step and not journal.one(query, *step) else None)
    return new


class EdgeReceiver:
    def __init__(self, site: Site, journal: ThreadedJournal, folder: Path) -> None:
        assert site.mqtt and site.box
        self._box, self._journal = site.box, journal
        self._session = Session(
            site.site.name, site.mqtt, f"heatwarden-{journal.identity}-in", folder
        )
        self.health = {edge: EdgeHealth() for edge in site.box.senders}
        self._edges = set(site.box.edges.values())
        self._quiet_until_s = 0.0

    async def step(self) -> bool:
        """Take one parcel. True if there was one."""
        if not self._session.is_connected:
            await self._session.connect(listen_to=parcel_topic("+", self._box.name))
        try:
            async with asyncio.timeout(_LOOK_S):
                topic, payload = await self._session.receive()
        except TimeoutError:
            return False
        edge = topic.split("/")[1]
        try:
            parcel = Parcel.model_validate_json(payload)
        except ValidationError:
            self._refuse(edge, "they cannot be read. Run the same release on both")
            return True
        # With no receipt, the edge keeps them until the two site files agree.
        if why := self._objection(edge, parcel):
            self._refuse(edge, f"{why}. Give both boxes the same site file")
            return True
        readings = parcel.readings()
        new = await self._journal.call(
            _keep, readings, ClockStep(*parcel.step) if parcel.step else None
        )
        if health := self.health.get(edge):
            health.heard_ns, health.error = time.time_ns(), None
            health.repeats += len(readings) - len(new)
            health.newest_ns = readings[-1].time_ns if readings else health.newest_ns
        await self._session.publish(receipt_topic(edge, self._box.name), parcel.id)
        return True

    def _objection(self, edge: str, parcel: Parcel) -> str | None:
        """A channel that this site file lacks is taken: it may be new there, or lately removed."""
        if edge not in self._edges:
            return "this site file has no such edge"
        for channel in parcel.channels:
            if (owner := self._box.edges.get(channel, edge)) != edge:
                return f"here, the channel {channel!r} belongs to {owner!r}"
        return None

    def _refuse(self, edge: str, why: str) -> None:
        message = f"The readings of the edge {edge!r} are refused, and wait there: {why}."
        if health := self.health.get(edge):
            health.error = message
        if time.monotonic() > self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + _LOG_EVERY_S
            log.warning("%s", message)

    async def close(self) -> None:
        await self._session.disconnect()
