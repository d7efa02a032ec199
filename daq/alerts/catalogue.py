"""Every alert of a site, and what each of them listens to."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from daq.alerts import service
from daq.alerts.board import Board
from daq.alerts.findings import FindingWatch
from daq.alerts.flows import MeterWatch, ResultAt, WaterWatch
from daq.alerts.insulation import InsulationWatch
from daq.alerts.sensors import SilenceWatch, StuckWatch, WaveWatch
from daq.alerts.threshold import Threshold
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

    def __init__(self, site: Site, result_at: ResultAt) -> None:
        self.on_reading: dict[str, list[Callable[[Board, Reading], None]]] = defaultdict(list)
        self.on_result: dict[Key, list[OnResult]] = defaultdict(list)
        self.on_separate: dict[Key, list[OnResult]] = defaultdict(list)
        self.names = {
            *site.alerts,
            service.DATA_DROPPED,
            service.JOURNAL_DAMAGED,
            service.POINTS_REFUSED,
        }
        self.names |= {service.behind_name(o) for o in ("influxdb", "mqtt") if getattr(site, o)}
        self._add_thresholds(site)
        self._add_devices(site)
        self._add_pipes(site)
        self._add_sections(site, result_at)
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
            for name in own:
                self.on_reading[name].append(silence.on_reading)

    def _add_pipes(self, site: Site) -> None:
        for name, table in site.pipes.items():
            insulation, wave = (
                InsulationWatch(name, table, site.fingerprint(table)),
                WaveWatch(name, max(table.window_s, table.step_or_default_s)),
            )
            stuck = StuckWatch(name, (table.inlet, table.outlet), table.window_s)
            self.names |= {*insulation.names, stuck.name, wave.name}
            separate = self.on_separate["pipe", name]
            separate += [insulation.on_result, stuck.on_result]
            self.on_result["pipe", name].append(wave.on_result)
            for channel in (table.inlet, table.outlet):
                self.on_reading[channel].append(stuck.on_reading)
            if table.orifice or table.flow:
                kind, settings = "meter", site.fingerprint(table)
                if table.orifice:
                    kind, settings = (
                        "orifice",
                        settings + site.fingerprint(site.orifices[table.orifice]),
                    )
                what = f"{kind} {table.orifice or table.flow}"
                meter = MeterWatch(f"{kind}-drift:{name}", name, what, settings)
                self.names.add(meter.name)
                separate.append(meter.on_result)

    def _add_sections(self, site: Site, result_at: ResultAt) -> None:
        for name, section in site.sections.items():
            pairs = {name: (section.supply, section.return_)}
            if section.next:
                after = site.sections[section.next]
                pairs[f"{name}:supply"] = (section.supply, after.supply)
                pairs[f"{name}:return"] = (after.return_, section.return_)
            for place, pipes in pairs.items():
                settings = "".join(site.fingerprint(site.pipes[pipe]) for pipe in pipes)
                water = WaterWatch(f"water-lost:{place}", *pipes, settings)
                self.names.add(water.name)
                for pipe in pipes:
                    self.on_separate["pipe", pipe].append(
                        partial(water.on_result, result_at=result_at)
                    )
