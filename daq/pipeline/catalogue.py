"""All the measurements that a site file asks for."""

from daq.pipeline.kinds.casing import casing_measurement
from daq.pipeline.kinds.combustion import combustion_measurement
from daq.pipeline.kinds.inputs import Units
from daq.pipeline.kinds.lining import lining_measurement
from daq.pipeline.kinds.longrun import longrun_measurement
from daq.pipeline.kinds.orifice import orifice_measurement
from daq.pipeline.kinds.pipe import pipe_measurement
from daq.pipeline.kinds.section import section_measurement
from daq.pipeline.measurement import Measurement
from daq.site.model import Site
from processors.pipe.measure import Method


def measurements_for(
    site: Site, units: Units | None = None, method: Method | None = None
) -> list[Measurement]:
    """Each after those whose results it needs. `units` and `method` override the site's."""
    units = {**site.input_units(), **(units or {})}
    orifices = {name: orifice_measurement(name, t, units) for name, t in site.orifices.items()}
    pipes = {
        name: pipe_measurement(name, table, units, orifices.get(table.orifice or ""), method)
        for name, table in site.pipes.items()
    }
    casings = {
        name: casing_measurement(name, t, units) for name, t in site.boilers.items() if t.patches
    }
    return [
        *pipes.values(),
        *orifices.values(),
        *(
            section_measurement(name, table, pipes[table.supply], pipes[table.return_])
            for name, table in site.sections.items()
        ),
        *(longrun_measurement(pipes[name], table.pool_days) for name, table in site.pipes.items()),
        *casings.values(),
        *(
            combustion_measurement(name, table, units, casings.get(name))
            for name, table in site.boilers.items()
            if table.flue
        ),
        *(lining_measurement(name, table, units) for name, table in site.linings.items()),
    ]
