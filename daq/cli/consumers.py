"""All that follows the journal: windows, alerts, outputs, retention and the health report."""

from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from daq.alerts.watcher import ALERTS, AlertWatcher
from daq.cli.tasks import Crew
from daq.collectors.conversion import stated_units
from daq.health.counters import OutputHealth
from daq.health.report import describe_journal
from daq.journal.retention import Limits, prune
from daq.journal.store import Journal, Stream
from daq.journal.threaded import ThreadedJournal
from daq.outputs.delivery import Output, deliver
from daq.pipeline.catalogue import measurements_for
from daq.pipeline.explaining import casing_survey, pipe_curves
from daq.pipeline.levels import levels_for
from daq.pipeline.live import WINDOWS, WindowRunner, needed_from_ns
from daq.pipeline.measurement import Measurement
from daq.pipeline.workers import process_pool, usable_cores
from daq.records import Record
from daq.site.model import Site
from daq.text import to_ns

if TYPE_CHECKING:
    from daq.web.dashboard import Dashboard

_GRACE_S = 3.0
_DAY_S = 86_400
_OWN_USERS = 3  # alerts, windows and retention


def _outputs(site: Site, folder: Path, journal_identity: str) -> list[Output]:
    # Their libraries cost memory, which a box without that output need not spend.
    outputs: list[Output] = []
    if site.influxdb:
        from daq.outputs.influx import InfluxOutput

        outputs.append(InfluxOutput(site.site.name, site.influxdb, folder))
    if site.mqtt:
        from daq.outputs.mqtt import MqttOutput

        outputs.append(MqttOutput(site.site.name, site.mqtt, journal_identity, folder))
    return outputs


def _dashboard(
    site: Site, measurements: Sequence[Measurement], threaded: ThreadedJournal
) -> "Dashboard":
    from daq.web.content import Content, Measuring
    from daq.web.dashboard import Dashboard

    journal, by_key = threaded.journal, {each.key: each for each in measurements}
    measuring = Measuring(
        steps_ns={key: each.timing.step_ns for key, each in by_key.items()},
        levels=levels_for(measurements),
        units=stated_units(site),
        curves=lambda result: pipe_curves(by_key[result.key], journal, result),
        survey=lambda result: casing_survey(by_key[result.key], journal, result),
    )
    return Dashboard(threaded, Content(site, journal, measuring))


class Consumers:
    """Making one does all that can fail, and starts nothing. It must then be started or stopped."""

    def __init__(self, site: Site, folder: Path, connect: Callable[[], ThreadedJournal]) -> None:
        self._site = site
        self._measurements = measurements_for(site)
        with ExitStack() as opened:
            self._journals = [opened.enter_context(closing(connect())) for _ in range(_OWN_USERS)]
            self._outputs = _outputs(site, folder, self._journals[0].identity)
            self._journals += [opened.enter_context(closing(connect())) for _ in self._outputs]
            self.dashboard = None
            if site.web:
                self.dashboard = _dashboard(
                    site, self._measurements, opened.enter_context(closing(connect()))
                )
            self._stack = AsyncExitStack()
            self._stack.enter_context(opened.pop_all())
        self._health = {output.name: OutputHealth(output.streams) for output in self._outputs}
        self.crew = Crew(self._stack)

    def describe(self, journal: Journal) -> Record:
        return describe_journal(journal, self._health)

    def start(self, report: Callable[[], Record]) -> None:
        """They stop in the order in which data flows, so that each hands on all that it has."""
        stack, site, measurements = self._stack, self._site, self._measurements

        own_journal, start = self._journals.pop, self.crew.start

        for output in self._outputs:
            step = partial(deliver, own_journal(), output, self._health[output.name])
            stack.push_async_callback(output.close)
            start(f"The {output.name} output", step, 0.25, _GRACE_S)

        alerts = own_journal()
        strides_ns = {m.key: m.timing.stride_ns for m in measurements}
        watcher = AlertWatcher(alerts.journal, site, strides_ns)
        start("Alerting", lambda: alerts.call(lambda _: watcher.step(report())), 0.25, _GRACE_S)

        workers = max(1, min(usable_cores() - 1, len(site.pipes)))  # a core is left for polling
        runner = WindowRunner(own_journal(), measurements, partial(process_pool, workers))
        stack.callback(runner.close)

        async def measure() -> bool:
            return report()["preparing"] is None and await runner.step()

        start("Measuring", measure, 0.25, _GRACE_S)
        if self.dashboard:
            stack.push_async_callback(self.dashboard.close)
            start("Summing up for the charts", self.dashboard.catch_up, 2.0, grace_s=0)
        start("Retention", partial(own_journal().call, self._prune), 5.0, grace_s=0)

    def _prune(self, journal: Journal) -> bool:
        for output in self._outputs:  # so that a recovery knows what is still owed to it
            journal.open_cursors(output.name, output.streams)
        consumers: dict[Stream, list[str]] = {"readings": [WINDOWS, ALERTS], "results": [ALERTS]}
        for stream, names in consumers.items():
            names += [output.name for output in self._outputs if stream in output.streams]
        settings = self._site.journal
        keep_ns = to_ns(settings.keep_days * _DAY_S)
        needed_ns = needed_from_ns(journal, self._measurements)
        return prune(journal, Limits(consumers, settings.max_mb * 1e6, keep_ns, needed_ns))

    async def stop(self) -> None:
        await self._stack.aclose()
