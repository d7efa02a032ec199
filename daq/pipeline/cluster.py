"""Window fits on a Dask cluster, behind the same Executor as local workers."""

import logging
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from importlib.metadata import version
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from daq.errors import HeatwardenError, InputError
from daq.site.credentials import tls_context
from daq.site.tables import Cluster

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

_CONNECT_S = 10


class ClusterLostError(HeatwardenError, BrokenExecutor):
    pass


class ClusterExecutor(Executor):
    """The scheduler gives a lost worker's fits to another. Connecting can take seconds."""

    def __init__(self, settings: Cluster, folder: Path) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "A cluster needs Dask. Install heatwarden with its extra: pip install '.[cluster]'."
            ) from None
        # Its failures are told in our words.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._address, security = settings.scheduler, None
        if settings.scheduler.startswith("tls://"):
            tls_context("cluster", settings, folder)  # for its message about a bad file
            files = (settings.ca_file, settings.cert_file, settings.key_file)
            ca, cert, key = (str(folder / name) if name else None for name in files)
            security = distributed.Security(
                True, tls_ca_file=ca, tls_client_cert=cert, tls_client_key=key
            )
        try:
            self._client = distributed.Client(
                settings.scheduler, timeout=_CONNECT_S, security=security, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise self._lost(error) from None
        try:
            releases = set(self._client.run(version, "heatwarden", on_error="return").values())
            self.workers = int(sum(self._client.nthreads().values()))
        except OSError as error:
            self.shutdown()
            raise self._lost(error) from None
        if releases != {own := version("heatwarden")}:
            self.shutdown()
            raise HeatwardenError(
                f"The cluster at {self._address} needs workers, each with heatwarden {own}."
            )

    def _lost(self, error: BaseException) -> ClusterLostError:
        return ClusterLostError(
            f"The Dask scheduler at {self._address} failed ({type(error).__name__}). "
            "Check that it runs."
        )

    def submit(
        self,
        work: Callable[Arguments, Answer],
        /,
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Future[Answer]:
        answer: Future[Answer] = Future()
        answer.set_running_or_notify_cancel()

        def settle(remote: Any) -> None:
            try:
                answer.set_result(remote.result())
            except BaseException as error:  # Dask cancels what it can no longer deliver
                answer.set_exception(self._lost(error))
            remote.release()

        try:
            self._client.submit(work, *args, pure=False, **kwargs).add_done_callback(settle)
        except Exception as error:
            raise self._lost(error) from None
        return answer

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._client.close(timeout=_CONNECT_S)
