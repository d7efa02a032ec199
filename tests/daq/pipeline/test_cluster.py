"""A real Dask scheduler on loopback, with two workers."""

import json
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import trustme

from daq.errors import HeatwardenError
from daq.journal.store import Journal
from daq.pipeline import cluster
from daq.records import Reading
from daq.site.tables import Cluster
from tests.support.command import (
    eventually,
    heatwarden,
    installed,
    polled,
    started,
    write_log,
    write_site,
)
from tests.support.pipes import pipe_table, simulate
from tests.support.servers import free_port, is_listening

distributed = pytest.importorskip("distributed")

TIME_S = np.arange(0.0, 2 * 86_400, 30)
PIPES = {"p": pipe_table(step_s=1800)}


@contextmanager
def dask(*arguments):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [Path(sys.executable).with_name("dask"), *map(str, arguments), *local]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_results_are_the_same_on_a_cluster_and_when_a_worker_is_killed(tmp_path):
    read = {
        name: values for name, values in simulate(time_s=TIME_S).read.items() if name[:2] == "t_"
    }
    log, site = (
        write_log(tmp_path / "log.csv", TIME_S, **read),
        write_site(tmp_path / "site.toml", pipes=PIPES),
    )
    local = installed("analyse", site, log, "--json").records()
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port", port))
        own = ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path]
        workers = [stack.enter_context(dask("worker", address, "--name", n, *own)) for n in "ab"]
        eventually(lambda: is_listening(port))
        client = stack.enter_context(distributed.Client(address))
        client.wait_for_workers(2, timeout=60)

        def fits_done():
            return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        assert installed("analyse", site, log, "--json", "--cluster", address).records() == local
        before = fits_done()
        assert min(before) > 10
        with started("analyse", site, log, "--json", "--cluster", address) as analysing:
            eventually(
                lambda: min(now - was for now, was in zip(fits_done(), before, strict=True)) > 0
            )
            workers[0].kill()
            printed = analysing.communicate(timeout=120)[0]
        assert [json.loads(line) for line in printed.splitlines()] == local
        assert fits_done()[0] - min(before) > len(local) / 2  # the other took over

        # Live, on the worker that is left.
        tables = polled(free_port(), ["t_in", "t_out"], 86_400)
        live = write_site(
            tmp_path / "live.toml", pipes=PIPES, cluster={"scheduler": address}, **tables
        )
        with closing(Journal(tmp_path, "site", create=True)) as journal:
            rows = zip(TIME_S[:1000].tolist(), *read.values(), strict=False)
            journal.append_readings(
                [
                    Reading(n, int(t) * 10**9, v)
                    for t, *pair in rows
                    for n, v in zip(read, pair, strict=True)
                ]
            )
            before = fits_done()[0]
            with started("run", live, "--data-dir", tmp_path):
                eventually(lambda: journal.last_id("results") > 4)
            first = journal.records_after("results", 0, 1)[0][1]
        assert (first, fits_done()[0] > before) == (local[0], True)


@pytest.mark.parametrize(
    ("address", "cure"), [("somewhere", "tcp://127.0.0.1:8786"), ("tls://127.0.0.1:1", "cert_file")]
)
def test_a_bad_address_is_explained(tmp_path, address, cure):
    site = write_site(tmp_path / "site.toml", pipes=PIPES)
    done = heatwarden("analyse", site, tmp_path / "log.csv", "--cluster", address)
    assert (done.code, cure in done.err) == (2, True)


def test_over_tls_and_until_the_last_worker_is_lost(tmp_path, monkeypatch):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(cert := tmp_path / "own.pem")
    issued.private_key_pem.write_to_path(key := tmp_path / "own.key")
    secured = ["--tls-ca-file", ca, "--tls-cert", cert, "--tls-key", key, "--protocol", "tls"]
    address = f"tls://127.0.0.1:{port}"
    settings = Cluster(scheduler=address, ca_file=ca.name, cert_file=cert.name, key_file=key.name)
    monkeypatch.setattr(cluster, "_DESERTED_S", 1.0)

    def connected():
        with suppress(HeatwardenError):
            return cluster.ClusterExecutor(settings, tmp_path)

    own = ["--no-nanny", "--local-directory", tmp_path]
    with (
        dask("scheduler", "--port", port, *secured),
        dask("worker", address, *own, *secured) as worker,
        eventually(connected) as executor,
    ):
        assert executor.submit(pow, 2, 10).result(60) == 1024
        worker.kill()
        worker.wait()
        with pytest.raises(HeatwardenError, match="lost all its workers"):
            executor.submit(pow, 2, 10).result(60)
