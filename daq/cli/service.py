"""The running service: buses that append to the journal, and consumers that follow it."""

import asyncio
import logging
import sqlite3
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from daq.cli.consumers import Consumers
from daq.cli.systemd import notify
from daq.cli.tasks import Crew, Repeater
from daq.collectors.conversion import References
from daq.collectors.poller import BusPoller, pollers_for
from daq.errors import HeatwardenError, InputError
from daq.health.counters import DeviceHealth
from daq.health.report import HEALTH, describe_devices, describe_lines, problems
from daq.journal.connection import DamagedJournalError, is_damage
from daq.journal.recovery import copy_vanished, is_under_way, recover
from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.journal.writer import ReadingWriter
from daq.records import Reading, Record
from daq.site.model import Site
from daq.text import iso_time

if TYPE_CHECKING:
    from daq.web.dashboard import Dashboard

log = logging.getLogger(__name__)

_WRITER_GRACE_S = 40.0  # outlasts a wait for the journal's lock
_COMMIT_S = 0.5  # half of what a kill may lose; the rest is left for a slow disk
_REPORT_S = 2.0
_WRITING = "Writing the journal"


class Service:
    """`folder` is the site file's. The caller owns the data directory.

    The buses only hand readings to the writer, so they poll on while all else is replaced.
    """

    def __init__(self, site: Site, folder: Path, data_dir: Path) -> None:
        self._site, self._folder, self._data_dir = site, folder, data_dir
        self.writer = ReadingWriter()
        self.damaged = asyncio.Event()
        # How far the demo's past is filled in. Until it is all there, nothing is measured.
        self.preparing: float | None = None
        self._devices: dict[str, DeviceHealth] = defaultdict(DeviceHealth)
        self._buses: dict[str, tuple[BusPoller, Repeater]] = {}
        self._references: References = {}
        self._journal_users, self._web = AsyncExitStack(), AsyncExitStack()
        self._crew = Crew(self._journal_users)
        self._described: Record = {}
        self._consumers: Consumers  # both made once the journal is open
        self._writing: ThreadedJournal

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            await self._open_journal()
            self._web = await self._start_web(self._site)
            await self._update_buses()
            yield
        finally:
            for _, polling in self._buses.values():
                await polling.finish(0)
            await self._web.aclose()
            await self._journal_users.aclose()
        if self.writer.waiting:
            raise HeatwardenError(
                f"{self.writer.waiting} readings could not be written to {self._data_dir}. "
                "Check the disk."
            )

    async def reload(self, site: Site) -> None:
        """Raises HeatwardenError, with nothing changed, if the new site cannot run."""
        old = self._site
        if (site.site.name, site.site.data_dir) != (old.site.name, old.site.data_dir):
            raise InputError("site.name and site.data_dir can change only with a restart.")
        if self._writing.journal.has_vanished:
            raise HeatwardenError("The journal's file is gone. Reload once it has been restored.")
        consumers = await asyncio.to_thread(Consumers, site, self._folder, self._connect)
        if site.web != old.web:
            await self._web.aclose()  # first, since the new one may want its port
            try:
                self._web = await self._start_web(site)
            except HeatwardenError:
                await consumers.stop()
                self._web = await self._start_web(old)
                raise
        self._site = site
        await self._update_buses()
        await self._consumers.stop()
        self._consumers = consumers
        consumers.start(self.report, lambda: self.preparing is None)

    async def replace_journal(self) -> None:
        """Readings wait in the writer meanwhile."""
        if self._writing.journal.has_vanished:
            await self._consumers.stop()
            await self._crew.repeaters[_WRITING].finish(_WRITER_GRACE_S)
            await self._writing.call(copy_vanished)
        await self._journal_users.aclose()
        recovering = asyncio.create_task(
            asyncio.to_thread(recover, self._data_dir, self._site.site.name)
        )
        while not (await asyncio.wait([recovering], timeout=_REPORT_S))[0]:
            notify("WATCHDOG=1")
        recovering.result()
        self.damaged.clear()
        await self._open_journal()

    def _connect(self) -> ThreadedJournal:
        journal = Journal(self._data_dir, self._site.site.name, create=True)
        return ThreadedJournal(journal, self.damaged.set)

    async def _open_journal(self) -> None:
        stack = self._journal_users
        if is_under_way(self._data_dir):
            recover(self._data_dir, self._site.site.name)
        try:
            writing = self._connect()
        except DamagedJournalError:
            recover(self._data_dir, self._site.site.name)
            writing = self._connect()
        stack.enter_context(closing(writing))
        reporting = stack.enter_context(closing(self._connect()))
        self._writing = writing
        self._consumers = Consumers(self._site, self._folder, self._connect)
        try:
            query = "SELECT time_ns FROM readings ORDER BY id DESC LIMIT 1"
            if self._site.buses:  # an analyser's readings are by other clocks
                self.writer.resume_after(await writing.call(Journal.one, query))
            await self._describe(reporting)
        except sqlite3.Error as error:
            if not is_damage(error):
                log.warning("The journal cannot be written: %s.", error)

        start = self._crew.start
        stack.push_async_callback(self._sign_off, reporting)
        start("The health report", partial(self._describe, reporting), _REPORT_S, 1.0)
        stack.push_async_callback(lambda: self._consumers.stop())
        self._consumers.start(self.report, lambda: self.preparing is None)
        start(_WRITING, partial(self.writer.flush, writing), _COMMIT_S, _WRITER_GRACE_S)

    async def _start_web(self, site: Site) -> AsyncExitStack:
        stack = AsyncExitStack()
        if site.web:
            from daq.cli.web import web_server

            await stack.enter_async_context(
                web_server(site.web, self._folder, self._dashboard, self.report)
            )
            log.info("Serving the dashboard at %s", site.web.url)
        return stack

    def _dashboard(self) -> "Dashboard | None":
        """None while a reload is adding it."""
        return self._consumers.dashboard

    async def _update_buses(self) -> None:
        wanted = {poller.name: poller for poller in pollers_for(self._site, self._references)}
        for name, (poller, polling) in list(self._buses.items()):
            if name in wanted and wanted[name].settings == poller.settings:
                poller.converter = wanted[name].converter
                continue
            await polling.finish(0)
            del self._buses[name]
            for heir in wanted.values():  # a reply to the old poller may still be on its way
                heir.line.closed_until_s = max(heir.line.closed_until_s, poller.line.settled_s)
        for name in self._devices.keys() - {c.device for c in self._site.channels.values()}:
            del self._devices[name]
        for name in wanted.keys() - self._buses.keys():
            step = partial(wanted[name].poll_forever, partial(self._take, name))
            self._buses[name] = wanted[name], Repeater(f"Bus {name}", step)

    def _take(self, bus: str, device: str, readings: list[Reading]) -> None:
        self._buses[bus][1].complaint = None  # its step never returns to say so
        self.writer.add(readings)
        self._devices[device].count(readings)

    async def _describe(self, journal: ThreadedJournal, running: bool = True) -> None:
        notify("WATCHDOG=1")  # it stops if the loop or the disk hangs, and not if the disk is full
        if journal.journal.has_vanished:
            self.damaged.set()
        described = await journal.call(self._consumers.describe)
        described["journal"]["dropped"] += self.writer.lost
        lines = {name: poller.line.health for name, (poller, _) in self._buses.items()}
        self._described = described | {
            "devices": describe_devices(self._devices),
            "buses": describe_lines(lines),
        }
        await journal.call(Journal.save_note, HEALTH, self.report() | {"running": running})

    async def _sign_off(self, journal: ThreadedJournal) -> None:
        with suppress(sqlite3.Error):
            await self._describe(journal, running=False)

    def report(self) -> Record:
        """Failing parts as of now, so that a journal that cannot be read or written shows."""
        repeaters = self._crew.repeaters | self._consumers.crew.repeaters
        repeaters |= {f"Bus {name}": polling for name, (_, polling) in self._buses.items()}
        report = {
            "site": self._site.site.name,
            "box": self._site.box.name if self._site.box else None,
            "time": iso_time(time.time_ns()),
            "running": True,
            "preparing": self.preparing,
            "devices": {},
            "buses": {},
            "edges": {},
            "outputs": {},
            "journal": {"bytes": 0, "dropped": 0},
            "alerts": [],
            **self._described,
            "failing": {name: r.complaint for name, r in repeaters.items() if r.complaint},
        }
        return report | {"problems": problems(report)}
