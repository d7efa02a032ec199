"""All that follows the journal, and an analyser's intake: the parts that a reload replaces."""

import time
from collections.abc import Callable
from contextlib import AsyncExitStack, ExitStack, closing
from functools import partial
from pathlib import Path

from daq.alerts.watcher import ALERTS, AlertWatcher
from daq.cli.tasks import Crew
from daq.health.counters import OutputHealth
from daq.health.report import describe_edges, describe_journal
from daq.journal.connection import Stream
from daq.journal.retention import Limits, prune
from daq.journal.store import WINDOWS, Journal
from daq.journal.threaded import ThreadedJournal
from daq.outputs.delivery import Output, deliver
from daq.records import Record
from daq.site.model import Site
from daq.text import to_ns

_GRACE_S = 3.0
_PAUSE_S = 0.25
_DAY_S = 86_400


def _outputs(site: Site, folder: Path, identity: str) -> list[Output]:
    outputs: list[Output] = []
    if site.influxdb:
        from daq.outputs.influx import InfluxOutput

        outputs.append(InfluxOutput(site.site.name, site.influxdb, folder))
    if site.mqtt:
        from daq.outputs.mqtt import MqttOutput
        from daq.outputs.uplink import Uplink

        outputs.append(MqttOutput(site.site.name, site.mqtt, identity, folder, site.box))
        readers = site.box.readers if site.box else {}
        outputs += [Uplink(site, name, identity, folder) for name in readers]
    return outputs


class Consumers:
    """Making one does all that can fail, and starts nothing. It must then be started or stopped.

    Each part's libraries cost memory, so they are loaded only where the site has that part.
    """

    def __init__(self, site: Site, folder: Path, connect: Callable[[], ThreadedJournal]) -> None:
        self._site = site
        self._measuring = self._receiver = self.dashboard = None
        self._is_routed = False
        with ExitStack() as opened:

            def own_journal() -> ThreadedJournal:
                return opened.enter_context(closing(connect()))

            self._alerting, self._pruning = own_journal(), own_journal()
            outputs = _outputs(site, folder, self._alerting.identity)
            self._outputs = [(output, own_journal()) for output in outputs]
            if site.measured():
                from daq.cli.measuring import Measuring

                self._measuring = Measuring(site, folder, own_journal())
            if site.web:
                from daq.cli.web import dashboard_for

                measurements = self._measuring.measurements if self._measuring else ()
                self.dashboard = dashboard_for(site, measurements, own_journal())
            if site.box and not site.box.is_edge:
                from daq.collectors.edges import EdgeReceiver

                self._receiver = EdgeReceiver(site, own_journal(), folder)
            self._stack = AsyncExitStack()
            self._stack.enter_context(opened.pop_all())
        self._health = {output.name: OutputHealth(output.streams) for output in outputs}
        self.crew = Crew(self._stack)

    def describe(self, journal: Journal) -> Record:
        edges = describe_edges(self._receiver.health if self._receiver else {})
        return describe_journal(journal, self._health) | {"edges": edges}

    def start(self, report: Callable[[], Record], may_measure: Callable[[], bool]) -> None:
        """They stop in the order in which data flows, so that each hands on all that it has."""
        stack, start, measuring = self._stack, self.crew.start, self._measuring
        for output, journal in self._outputs:
            stack.push_async_callback(output.close)
            step = partial(self._deliver, journal, output)
            start(f"The {output.name} output", step, _PAUSE_S, _GRACE_S)

        strides_ns = measuring.strides_ns if measuring else {}
        watcher = AlertWatcher(self._alerting.journal, self._site, strides_ns, list(self._health))
        start(
            "Alerting",
            lambda: self._alerting.call(lambda _: watcher.step(report())),
            _PAUSE_S,
            _GRACE_S,
        )
        if measuring:

            async def measure() -> bool:
                return may_measure() and await measuring.runner.step()

            stack.push_async_callback(measuring.runner.close)
            start("Measuring", measure, _PAUSE_S, _GRACE_S)
        if self.dashboard:
            stack.push_async_callback(self.dashboard.close)
            start("Summing up for the charts", self.dashboard.catch_up, 2.0, grace_s=0)
        start("Retention", partial(self._pruning.call, self._prune), 5.0, grace_s=0)
        if self._receiver:
            stack.push_async_callback(self._receiver.close)
            start("Receiving from the edges", self._receiver.step, 0.0, grace_s=0)

    async def _deliver(self, journal: ThreadedJournal, output: Output) -> bool:
        if (box := self._site.box) and box.is_edge and not self._is_routed:
            from daq.outputs.uplink import follow_routes

            await journal.call(follow_routes, box)
            self._is_routed = True
        return await deliver(journal, output, self._health[output.name])

    def _prune(self, journal: Journal) -> bool:
        consumers: dict[Stream, list[str]] = {"readings": [ALERTS], "results": [ALERTS]}
        consumers["readings"] += [WINDOWS] if self._measuring else []
        for output, _ in self._outputs:
            # So that a recovery knows what is owed.
            journal.open_cursors(output.name, output.streams)
            for stream in consumers.keys() & output.streams:
                consumers[stream].append(output.name)
        settings = self._site.journal
        needed_ns = self._measuring.needed_from_ns(journal) if self._measuring else time.time_ns()
        keep_ns = to_ns(settings.keep_days * _DAY_S)
        return prune(journal, Limits(consumers, settings.max_mb * 1e6, keep_ns, needed_ns))

    async def stop(self) -> None:
        await self._stack.aclose()
