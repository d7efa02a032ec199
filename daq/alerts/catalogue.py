"""Every alert of a site, and what each of them listens to."""

from collections import defaultdict
from collections.abc import Callable, Collection

from daq.alerts.board import Board, ResultAt
from daq.alerts.findings import FindingWatch
from daq.alerts.sensors import SilenceWatch
from daq.alerts.threshold import Threshold
from daq.health import alert_names
from daq.records import Key, Reading, Result
from daq.site.model import MEASURED_GROUPS, Site
from daq.site.watches import Watch, resolve_watch

OnResult = Callable[[Board, Result], None]


def _every_s(site: Site, watch: Watch) -> float:
    """The longest usual time between two of the watched values."""
    if watch.key is None:
        return max(site.devices[site.channels[watch.field].device].interval_s, 1.0)
    tables = (*site.pipes.values(), *site.orifices.values(), *site.boilers.values())
    times_s = [max(table.window_s, table.step_or_default_s) for table in tables]
    return max([*times_s, *(table.window_s for table in site.linings.values())])


class Catalogue:
    """`on_separate` hears only those of a pipe's results whose windows share no readings."""

    def __init__(self, site: Site, result_at: ResultAt, outputs: Collection[str]) -> None:
        self.on_reading: dict[str, list[Callable[[Board, Reading], None]]] = defaultdict(list)
        self.on_result: dict[Key, list[OnResult]] = defaultdict(list)
        self.on_separate: dict[Key, list[OnResult]] = defaultdict(list)
        self.names = {*site.alerts, *alert_names.FIXED_NAMES}
        self.names |= {*map(alert_names.behind_name, outputs)}
        self.names |= {*map(alert_names.edge_name, site.box.senders if site.box else ())}
        self._add_thresholds(site)
        if site.pipes:  # their statistics cost memory
            from daq.alerts.network import add_pipes, add_sections

            add_pipes(self, site)
            add_sections(self, site, result_at)
        self.valued = set(self.on_reading)
        self.silences: list[str] = []
        self._add_devices(site)
        for name, table in site.measured():
            for alert in table.built_in_alerts(name):
                self.names.add(alert.name)
                self.on_result[alert.key].append(FindingWatch(alert).on_result)

    def _add_thresholds(self, site: Site) -> None:
        names = {group: getattr(site, group) for group in ("channels", *MEASURED_GROUPS)}
        for name, rule in site.alerts.items():
            watch = resolve_watch(rule.watch, names)
            threshold = Threshold(name, rule, watch, _every_s(site, watch))
            if watch.key is None:
                self.on_reading[watch.field].append(threshold.on_reading)
            else:
                self.on_result[watch.key].append(threshold.on_result)

    def _add_devices(self, site: Site) -> None:
        channels = defaultdict(set)
        for name, channel in site.channels.items():
            channels[channel.device].add(name)
        for device, own in channels.items():
            silence = SilenceWatch(device, frozenset(own), site.devices[device].interval_s)
            self.names.add(silence.name)
            self.silences.append(silence.name)
            for name in own:
                self.on_reading[name].append(silence.on_reading)
