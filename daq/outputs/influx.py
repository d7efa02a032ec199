"""InfluxDB: 1.x through /write, 2 and 3 through /api/v2/write."""

import asyncio
import base64
import logging
from collections.abc import Sequence

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.client.write.point import Point
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from daq.errors import HeatwardenError
from daq.journal.store import Stream
from daq.outputs.delivery import Refused, secret
from daq.records import Record, as_cells
from daq.site.tables import Influx
from daq.text import parse_iso_time

log = logging.getLogger(__name__)

_TIMEOUT_MS = 5000
_TOO_LARGE = 413
# A 400 can also mean a wrong URL or a proxy, which must not cost data: the body has to agree.
_ABOUT_POINTS = ("partial write", "unable to parse", "type conflict", "retention policy", "parsing")


def to_line(site_name: str, stream: Stream, record: Record) -> str:
    if stream == "readings":
        point = Point("reading").tag("channel", record["channel"]).time(record["time_ns"])
        fields = {"value": record["value"], "quality": record["quality"]}
    else:
        fields = as_cells(record)
        point = Point(fields.pop("kind")).tag("name", fields.pop("name"))
        point.time(parse_iso_time(record["end"]))
    for name, value in fields.items():
        point.field(name, value)
    return str(point.tag("site", site_name).to_line_protocol())


class InfluxOutput:
    name = "influxdb"
    streams: Sequence[Stream] = ("results", "readings")
    batch_size = 5000

    def __init__(self, site_name: str, settings: Influx) -> None:
        self._site_name, self._settings = site_name, settings
        self._headers = {"Content-Type": "text/plain; charset=utf-8"}
        if token := secret(settings.token_env, "influxdb.token_env"):
            self._headers["Authorization"] = f"Token {token.strip()}"
        elif settings.username:
            password = secret(settings.password_env, "influxdb.password_env") or ""
            pair = base64.b64encode(f"{settings.username}:{password}".encode()).decode()
            self._headers["Authorization"] = f"Basic {pair}"
        self._client = InfluxDBClient(settings.url, timeout=_TIMEOUT_MS)

    async def connect(self) -> None:
        """Each request makes its own connection."""

    async def close(self) -> None:
        self._client.close()

    async def send(self, stream: Stream, rows: Sequence[tuple[int, Record]]) -> Refused:
        def write_all() -> Refused:
            return self._write([to_line(self._site_name, stream, record) for _, record in rows])

        try:
            refused = await asyncio.to_thread(write_all)
        except ApiException as error:
            raise self._failure(f"answered {error.status} {_body(error)}") from None
        except (HTTPError, OSError, ValueError) as error:
            # The error's own text can quote a header, so only its kind is shown.
            raise self._failure(f"cannot be reached ({type(error).__name__})") from None
        if refused:
            log.warning(
                "InfluxDB refused %d points, now set aside: %s", len(refused), refused[0][1]
            )
        return refused

    def _failure(self, what: str) -> HeatwardenError:
        return HeatwardenError(
            f"InfluxDB at {self._settings.url} {what}. The data waits in the journal."
        )

    def _post(self, path: str, query: dict[str, str | None], body: str) -> None:
        self._client.api_client.call_api(
            path,
            "POST",
            query_params=[(key, value) for key, value in query.items() if value],
            header_params=dict(self._headers),
            body=body.encode(),
        )

    def _post_lines(self, lines: Sequence[str]) -> None:
        settings, body = self._settings, "\n".join(lines)
        if settings.database is None:
            query = {"bucket": settings.bucket, "org": settings.org, "precision": "ns"}
            self._post("/api/v2/write", query, body)
            return
        try:
            self._post("/write", {"db": settings.database}, body)
        except ApiException as error:
            if "database not found" not in _body(error):
                raise
            name = settings.database.replace("\\", "\\\\").replace('"', '\\"')
            self._post("/query", {"q": f'CREATE DATABASE "{name}"'}, "")
            log.info("Created the InfluxDB database %s.", settings.database)
            self._post("/write", {"db": settings.database}, body)

    def _write(self, lines: Sequence[str]) -> Refused:
        """Halve a refused batch until the points at fault stand alone. Rewriting is harmless."""
        try:
            self._post_lines(lines)
        except ApiException as error:
            reason = _body(error)
            if error.status != _TOO_LARGE and not any(words in reason for words in _ABOUT_POINTS):
                raise
            if len(lines) == 1:
                return [(lines[0], reason)]
            half = len(lines) // 2
            return self._write(lines[:half]) + self._write(lines[half:])
        return []


def _body(error: ApiException) -> str:
    body = error.body or error.reason or ""
    text = body.decode(errors="replace") if isinstance(body, bytes) else str(body)
    return " ".join(text.split())[:300]
