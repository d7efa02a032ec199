"""The consumers that need the numerics. A box that only collects never loads this."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

from daq.journal.threaded import ThreadedJournal
from daq.pipeline.agenda import needed_from_ns
from daq.pipeline.catalogue import measurements_for
from daq.pipeline.cluster import ClusterExecutor
from daq.pipeline.live import WindowRunner
from daq.pipeline.measurement import Measurement
from daq.pipeline.workers import process_pool, usable_cores
from daq.site.model import Site


class Measuring:
    def __init__(self, site: Site, folder: Path, journal: ThreadedJournal) -> None:
        self.measurements: Sequence[Measurement] = measurements_for(site)
        self.strides_ns = {each.key: each.timing.stride_ns for each in self.measurements}
        self.needed_from_ns = partial(needed_from_ns, measurements=self.measurements)
        workers = max(1, min(usable_cores() - 1, len(site.pipes)))  # a core is left for polling
        make_executor: Callable[[], Executor] = partial(process_pool, workers)
        if site.cluster:
            make_executor = partial(ClusterExecutor, site.cluster, folder)
        self.runner = WindowRunner(journal, self.measurements, make_executor)
