"""Follow the journal's readings and results, and journal each alert that they cause."""

import logging
from collections.abc import Iterator
from dataclasses import asdict

from daq.alerts.threshold import ThresholdState, observe
from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.records import Key
from daq.site.model import MEASURED_GROUPS, Site
from daq.site.watches import resolve_watch
from daq.text import parse_iso_time

log = logging.getLogger(__name__)

_CONSUMER = "alerts"
_BATCH = 5000

Observation = tuple[str, int, float | None, float | None]  # alert, time, value, its interval


class AlertWatcher:
    def __init__(self, journal: ThreadedJournal, site: Site) -> None:
        self._journal, self._rules = journal, site.alerts
        names = {group: getattr(site, group) for group in ("channels", *MEASURED_GROUPS)}
        self._by_channel: dict[str, list[str]] = {}
        self._by_result: dict[Key, list[tuple[str, str]]] = {}
        for name, rule in site.alerts.items():
            watch = resolve_watch(rule.watch, names)
            if watch.key is None:
                self._by_channel.setdefault(watch.field, []).append(name)
            else:
                self._by_result.setdefault(watch.key, []).append((name, watch.field))

    async def step(self) -> bool:
        return await self._journal.call(self._step)

    def _step(self, journal: Journal) -> bool:
        readings = journal.readings_after(journal.cursor(_CONSUMER, "readings") or 0, _BATCH)
        results = journal.records_after(
            "results", journal.cursor(_CONSUMER, "results") or 0, _BATCH
        )
        if not readings and not results:
            return False

        def observations() -> Iterator[Observation]:
            for _, reading in readings:
                for name in self._by_channel.get(reading.channel, ()):
                    yield name, reading.time_ns, reading.value, None
            for _, record in results:
                for name, field in self._by_result.get((record["kind"], record["name"]), ()):
                    end_ns = parse_iso_time(record["end"])
                    yield name, end_ns, record.get(field), record.get(f"{field}_u95")

        saved = journal.alert_states()
        states: dict[str, ThresholdState] = {}
        alerts = []
        for name, time_ns, value, u95 in observations():
            state = states.setdefault(name, ThresholdState(**saved.get(name, {})))
            if alert := observe(name, self._rules[name], state, time_ns, value, u95):
                alerts.append(alert)
        # Alerts, states and cursors move together, so a crash neither repeats nor drops one.
        with journal.transaction():
            for alert in alerts:
                journal.append_alert(alert)
            for name, state in states.items():
                journal.save_alert_state(name, asdict(state))
            for stream, rows in (("readings", readings), ("results", results)):
                if rows:
                    journal.move_cursor(_CONSUMER, stream, rows[-1][0])
        for alert in alerts:
            log.warning("Alert %(name)s %(state)s: %(message)s", alert)
        return max(len(readings), len(results)) == _BATCH
