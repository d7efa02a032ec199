"""The built-in alerts of pipes and sections."""

from functools import partial
from typing import TYPE_CHECKING

from daq.alerts.board import ResultAt
from daq.alerts.flows import MeterWatch, WaterWatch
from daq.alerts.insulation import InsulationWatch
from daq.alerts.sensors import StuckWatch, WaveWatch
from daq.site.model import Site

if TYPE_CHECKING:
    from daq.alerts.catalogue import Catalogue


def add_pipes(catalogue: "Catalogue", site: Site) -> None:
    for name, table in site.pipes.items():
        insulation = InsulationWatch(name, table, site.fingerprint(table))
        wave = WaveWatch(name, max(table.window_s, table.step_or_default_s))
        stuck = StuckWatch(name, (table.inlet, table.outlet), table.window_s)
        catalogue.names |= {*insulation.names, stuck.name, wave.name}
        separate = catalogue.on_separate["pipe", name]
        separate += [insulation.on_result, stuck.on_result]
        catalogue.on_result["pipe", name].append(wave.on_result)
        for channel in (table.inlet, table.outlet):
            catalogue.on_reading[channel].append(stuck.on_reading)
        if table.orifice or table.flow:
            kind, settings = "meter", site.fingerprint(table)
            if table.orifice:
                kind = "orifice"
                settings += site.fingerprint(site.orifices[table.orifice])
            what = f"{kind} {table.orifice or table.flow}"
            meter = MeterWatch(f"{kind}-drift:{name}", name, what, settings)
            catalogue.names.add(meter.name)
            separate.append(meter.on_result)


def add_sections(catalogue: "Catalogue", site: Site, result_at: ResultAt) -> None:
    for name, section in site.sections.items():
        pairs = {name: (section.supply, section.return_)}
        if section.next:
            after = site.sections[section.next]
            pairs[f"{name}:supply"] = (section.supply, after.supply)
            pairs[f"{name}:return"] = (after.return_, section.return_)
        for place, pipes in pairs.items():
            settings = "".join(site.fingerprint(site.pipes[pipe]) for pipe in pipes)
            water = WaterWatch(f"water-lost:{place}", *pipes, settings)
            catalogue.names.add(water.name)
            for pipe in pipes:
                catalogue.on_separate["pipe", pipe].append(
                    partial(water.on_result, result_at=result_at)
                )
