"""`heatwarden run`: collectors, journal, windows, alerts and outputs, wired together."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path

from daq.alerts.watcher import AlertWatcher
from daq.cli.check import require_channels, warnings_for
from daq.cli.paths import data_dir_for
from daq.cli.tasks import Repeater, Step, stop_on_signals, wait_for
from daq.collectors.poller import pollers_for
from daq.errors import HeatwardenError
from daq.journal.lock import own_directory
from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.journal.writer import ReadingWriter
from daq.outputs.delivery import Output, deliver
from daq.pipeline.catalogue import measurements_for
from daq.pipeline.live import WindowRunner
from daq.pipeline.workers import process_pool, usable_cores
from daq.site.loading import load_site
from daq.site.model import Site
from daq.text import duration

log = logging.getLogger(__name__)

_GRACE_S = 3.0
_WRITER_GRACE_S = 40.0  # outlasts a wait for the journal's lock


def _outputs(site: Site, journal_identity: str) -> list[Output]:
    # Their libraries cost memory, which a box without that output need not spend.
    outputs: list[Output] = []
    if site.influxdb:
        from daq.outputs.influx import InfluxOutput

        outputs.append(InfluxOutput(site.site.name, site.influxdb))
    if site.mqtt:
        from daq.outputs.mqtt import MqttOutput

        outputs.append(MqttOutput(site.site.name, site.mqtt, journal_identity))
    return outputs


@asynccontextmanager
async def running_service(site: Site, data_dir: Path) -> AsyncIterator[ReadingWriter]:
    """Run while the context lasts. The caller owns the data directory.

    Parts stop in the order in which data flows, so that each hands on all that it has.
    """
    async with AsyncExitStack() as stack:

        def connect() -> ThreadedJournal:
            journal = ThreadedJournal(Journal(data_dir, site.site.name, create=True))
            stack.callback(journal.close)
            return journal

        def start(name: str, step: Step, grace_s: float = _GRACE_S) -> None:
            stack.push_async_callback(Repeater(name, step).finish, grace_s)

        own = connect()
        for output in _outputs(site, own.identity):
            stack.push_async_callback(output.close)
            start(f"The {output.name} output", partial(deliver, connect(), output))
        start("Alerting", AlertWatcher(connect(), site).step)
        # One core is left for polling.
        workers = max(1, min(usable_cores() - 1, len(site.pipes)))
        runner = WindowRunner(connect(), measurements_for(site), partial(process_pool, workers))
        stack.callback(runner.close)
        start("Measuring", runner.step)
        writer = ReadingWriter(own)
        start("Writing the journal", writer.flush, _WRITER_GRACE_S)
        for poller in pollers_for(site):
            start(f"Bus {poller.name}", partial(poller.poll_forever, writer.add), grace_s=0)
        yield writer
    if writer.waiting:
        raise HeatwardenError(
            f"{len(writer.waiting)} readings could not be written to {data_dir}. Check the disk."
        )


def run_site(path: Path, duration_s: float | None, data_dir: Path | None) -> None:
    site = load_site(path, "devices")
    require_channels(path, site)
    folder = data_dir_for(path, site, data_dir)
    for warning in warnings_for(site):
        log.warning("%s", warning)

    async def run() -> None:
        stop = stop_on_signals()
        async with running_service(site, folder) as writer:
            log.info("Reading %d channels into %s.", len(site.channels), folder)
            if site.pipes:
                window_s = min(pipe.window_s for pipe in site.pipes.values())
                log.info("A pipe's first result needs %s of readings.", duration(window_s))
            await wait_for(stop, duration_s)
        log.info("Stopped, with %d new readings in the journal.", writer.written)

    with own_directory(folder):
        asyncio.run(run())
