"""`heatwarden analyse`."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from daq.cli.analysis_report import AnalysisReport
from daq.cli.progress import progress_bar, tell
from daq.cli.tables import ResultTables
from daq.errors import InputError
from daq.logs.options import LogOptions
from daq.logs.reader import Logs, read_logs
from daq.logs.store import LogStore
from daq.pipeline.batch import count_windows, plan_jobs, rolling_jobs, run_jobs
from daq.pipeline.catalogue import measurements_for
from daq.pipeline.cluster import ClusterExecutor
from daq.pipeline.measurement import Measurement
from daq.pipeline.workers import process_pool, usable_cores
from daq.records import Key, Result
from daq.site.model import Site
from daq.site.tables import Cluster
from daq.site.toml_file import validate
from daq.text import NS_PER_S, duration
from processors.pipe.measure import Method

MOST_WINDOWS = 2_000_000
_WINDOWS_FOR_A_POOL = 60  # fewer are done before worker processes could start


def with_cluster(site: Site, scheduler: str) -> Site:
    keys = site.cluster.model_dump(exclude_none=True) if site.cluster else {}
    cluster, problems = validate(Cluster, keys | {"scheduler": scheduler})
    if problems:
        raise InputError(f"--cluster: {problems[0].message}")
    return site.model_copy(update={"cluster": cluster})


def _quiet(*_: object) -> None:
    pass


@dataclass(frozen=True)
class Analysis:
    """`results` has an item for each of about `total` windows."""

    logs: Logs
    measurements: Sequence[Measurement]
    total: int
    results: Iterator[Result | None]


@contextmanager
def analysing(
    site_path: Path,
    site: Site,
    paths: Sequence[Path],
    options: LogOptions,
    whole: bool,
    method: Method | None,
    executor: Executor | None = None,
    talks: bool = True,
) -> Iterator[Analysis]:
    wanted, say = site.input_units(), tell if talks else _quiet
    if not wanted:
        raise InputError(f"{site_path} has nothing to measure. Add a [pipes.NAME] table.")
    differences = {p.dt for b in site.boilers.values() for p in b.patches.values() if p.dt}
    with ExitStack() as stack:
        with progress_bar("Reading", talks) as advance:
            logs = stack.enter_context(read_logs(paths, wanted, options, advance, differences))
        say(*logs.summary)
        store = logs.store
        units = {name: unit for name, unit in store.units.items() if unit}
        measurements = measurements_for(site, units, method)
        as_one = {m.key for m in measurements} if whole else _too_short(store, measurements, say)
        total = sum(1 if m.key in as_one else count_windows(store, m.timing) for m in measurements)
        if total > MOST_WINDOWS:
            raise InputError(
                f"{site_path}: these logs hold about {total:,} windows, and {MOST_WINDOWS:,} is "
                "the limit. Raise step_s, or analyse the logs in parts."
            )
        if executor is None:
            executor = _executor(site, site_path.parent, total)
            stack.callback(executor.shutdown, cancel_futures=True)
        jobs = plan_jobs(store, measurements, as_one)
        yield Analysis(logs, measurements, total, run_jobs(store, measurements, jobs, executor))


def _executor(site: Site, folder: Path, windows: int) -> Executor:
    if site.cluster:
        return ClusterExecutor(site.cluster, folder)
    workers = min(usable_cores(), windows // _WINDOWS_FOR_A_POOL + 1)
    return process_pool(workers) if workers > 1 else ThreadPoolExecutor(1)


def show_analysis(
    site: Site, files: Sequence[Path], analysis: Analysis, as_json: bool, report_path: Path | None
) -> None:
    """`files` are the site file and the logs."""
    tables, report = ResultTables(), AnalysisReport(site, analysis.measurements)
    with progress_bar("Fitting", not (as_json and sys.stdout.isatty())) as advance:
        for done, result in enumerate(analysis.results, 1):
            advance(done / max(analysis.total, done))
            if result and report_path:
                report.add(result)
            if result and as_json:
                print(json.dumps(result.record()))
            elif result:
                tables.add(result)
    for line in tables.lines():
        print(line)
    if report_path:
        report.write(report_path, analysis.logs.store, files, analysis.logs.summary)
        tell(f"The report is in {report_path}.")


def _too_short(
    store: LogStore, measurements: Sequence[Measurement], say: Callable[[str], None]
) -> set[Key]:
    """Those for which the log holds no full window. They get the whole log as one."""
    short: set[Key] = set()
    for measurement in measurements:
        if measurement.sources:
            if short.issuperset(measurement.sources):
                short.add(measurement.key)
        elif next(rolling_jobs(store, measurement, 0), None) is None:
            short.add(measurement.key)
            window = duration(measurement.timing.window_ns / NS_PER_S)
            kind, name = measurement.key
            say(f"The log holds no full window of {window}, so {kind} {name} takes it whole.")
    return short
