"""Wire the dashboard to the pipeline. A box with no [web] table never loads this."""

from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path

from daq.collectors.conversion import stated_units
from daq.journal.threaded import ThreadedJournal
from daq.pipeline.explaining import casing_survey, pipe_curves
from daq.pipeline.levels import levels_for
from daq.pipeline.measurement import Measurement
from daq.records import Record
from daq.site.credentials import secret
from daq.site.model import Site
from daq.site.tables import Web
from daq.web.content import Content, PipelineAccess
from daq.web.dashboard import Dashboard
from daq.web.server import configure, serving


def dashboard_for(
    site: Site, measurements: Sequence[Measurement], threaded: ThreadedJournal
) -> Dashboard:
    journal, by_key = threaded.journal, {each.key: each for each in measurements}
    pipeline = PipelineAccess(
        steps_ns={key: each.timing.step_ns for key, each in by_key.items()},
        levels=levels_for(measurements),
        units=stated_units(site),
        curves=lambda result: pipe_curves(by_key[result.key], journal, result),
        survey=lambda result: casing_survey(by_key[result.key], journal, result),
    )
    return Dashboard(threaded, Content(site, journal, pipeline))


def web_server(
    web: Web, folder: Path, dashboard: Callable[[], Dashboard | None], report: Callable[[], Record]
) -> AbstractAsyncContextManager[None]:
    secrets = (secret(getattr(web, key), f"web.{key}") for key in ("token_env", "password_env"))
    return serving(web, configure(web, folder, list(filter(None, secrets)), dashboard, report))
