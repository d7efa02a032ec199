"""/healthz and /metrics, on loopback."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from daq.errors import HeatwardenError
from daq.records import Record
from daq.web.metrics import as_metrics


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The service handles the signals."""
        yield


def _app(report: Callable[[], Record]) -> Starlette:
    async def healthz(request: Request) -> Response:
        now = report()
        return JSONResponse(now, 503 if now["problems"] else 200)

    async def metrics(request: Request) -> Response:
        return Response(as_metrics(report()), media_type="text/plain; version=0.0.4")

    return Starlette(
        routes=[Route("/healthz", healthz), Route("/metrics", metrics)],
        # A page elsewhere could otherwise reach us through a name that it points at loopback.
        middleware=[Middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])],
    )


@asynccontextmanager
async def serving(port: int, report: Callable[[], Record]) -> AsyncIterator[None]:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise HeatwardenError(f"web.port {port}: {reason}. Choose another port.") from None
    config = uvicorn.Config(
        _app(report),
        log_config=None,
        log_level="error",
        lifespan="off",
        timeout_graceful_shutdown=1,
    )
    server = _Server(config)
    with listener:
        task = asyncio.create_task(server.serve([listener]))
        try:
            yield
        finally:
            server.should_exit = True
            await task
