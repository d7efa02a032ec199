"""MQTT: JSON at QoS 1, under heatwarden/<site>/."""

import asyncio
import json
import math
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from functools import cache
from pathlib import Path

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from daq.errors import HeatwardenError, RefusedError
from daq.journal.store import Stream
from daq.outputs.credentials import secret, tls_context
from daq.outputs.delivery import Batch, Refused
from daq.records import Record
from daq.site.tables import Mqtt
from daq.text import iso_time

_TIMEOUT_S = 5.0
_HEARTBEAT_S = 10.0
_READINGS_A_MESSAGE = 100
_NOT_AUTHORISED = (4, 5, 134, 135)


def _status(state: str) -> str:
    return json.dumps({"state": state})


def _by_channel(prefix: str, batch: Batch) -> list[tuple[str, str]]:
    """One message for each channel, since one for each reading could never drain a backlog."""
    readings: dict[str, list[Record]] = {}
    as_text = cache(iso_time)  # a device's channels share their times
    for row, (channel, time_ns, value, quality) in batch.readings:
        readings.setdefault(channel, []).append(
            {"id": f"{prefix}-{row}", "time": as_text(time_ns), "value": value, "quality": quality}
        )
    return [
        (channel, json.dumps({"channel": channel, "readings": part, "id": part[-1]["id"]}))
        for channel, whole in readings.items()
        for first in range(0, len(whole), _READINGS_A_MESSAGE)
        if (part := whole[first : first + _READINGS_A_MESSAGE])
    ]


class MqttOutput:
    name = "mqtt"

    def __init__(self, site_name: str, settings: Mqtt, journal_identity: str, folder: Path) -> None:
        self.batch_size: Mapping[Stream, int] = {"alerts": 100, "results": 100, "readings": 20_000}
        self._tls = tls_context("mqtt", settings, folder) if settings.uses_tls else None
        self._port = settings.port or (8883 if self._tls else 1883)
        self._settings, self._identity = settings, journal_identity
        self._password = secret(settings.password_env, "mqtt.password_env")
        self._root = f"heatwarden/{site_name}"
        self.streams: Sequence[Stream] = (
            ("alerts", "results", "readings") if settings.readings else ("alerts", "results")
        )
        self._client: aiomqtt.Client | None = None
        self._connection = AsyncExitStack()
        self._announced_s = -math.inf

    async def connect(self, current_alerts: Callable[[], Awaitable[Batch]]) -> None:
        """Also repeats `online`, which finds a dead link when there is nothing else to send."""
        if self._client is None:
            # A used client would resend what the journal is about to give it again.
            client = aiomqtt.Client(
                self._settings.host,
                self._port,
                username=self._settings.username,
                password=self._password,
                identifier=f"heatwarden-{self._identity}",
                will=aiomqtt.Will(f"{self._root}/status", _status("offline"), 1, retain=True),
                timeout=_TIMEOUT_S,
                tls_context=self._tls,
            )
            try:
                self._client = await self._connection.enter_async_context(client)
            except aiomqtt.MqttError as error:
                raise self._failure(error) from None
            # A broker that restarted may have forgotten them.
            await self.send(await current_alerts())
        elif time.monotonic() < self._announced_s + _HEARTBEAT_S:
            return
        await self._publish("status", _status("online"), retain=True)
        self._announced_s = time.monotonic()

    async def send(self, batch: Batch) -> Refused:
        prefix = f"{self._identity}-{batch.stream}"
        for row, record in batch.records:
            place = f"{record['kind']}/{record['name']}" if "kind" in record else record["name"]
            payload = json.dumps({**record, "id": f"{prefix}-{row}"})
            # A refit of an old window must not replace the latest as the retained message.
            await self._publish(f"{batch.stream}/{place}", payload, row not in batch.superseded)
        for channel, payload in await asyncio.to_thread(_by_channel, prefix, batch):
            await self._publish(f"readings/{channel}", payload, retain=False)
        return []

    async def close(self) -> None:
        if self._client:
            # The broker sends no will after an orderly goodbye.
            with suppress(HeatwardenError):
                await self._publish("status", _status("offline"), retain=True)
        await self._disconnect()

    async def _publish(self, topic: str, payload: str, retain: bool) -> None:
        assert self._client, "connect comes first"
        try:
            await self._client.publish(f"{self._root}/{topic}", payload, qos=1, retain=retain)
        except aiomqtt.MqttError as error:
            await self._disconnect()
            raise self._failure(error) from None

    async def _disconnect(self) -> None:
        self._client = None
        with suppress(aiomqtt.MqttError):
            await self._connection.aclose()

    def _failure(self, error: Exception) -> HeatwardenError:
        where = f"{self._settings.host}:{self._port}"
        turned_away = getattr(error, "rc", None) in _NOT_AUTHORISED and isinstance(
            error, MqttConnectError
        )
        return (RefusedError if turned_away else HeatwardenError)(
            f"The MQTT broker at {where} failed: {error}. The messages wait in the journal."
        )
