"""MQTT: JSON at QoS 1, under heatwarden/<site>/."""

import json
import math
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack, suppress

import aiomqtt

from daq.errors import HeatwardenError
from daq.journal.store import Stream
from daq.outputs.delivery import Refused, secret
from daq.records import Record
from daq.site.tables import Mqtt
from daq.text import iso_time

_TIMEOUT_S = 5.0
_HEARTBEAT_S = 10.0


def _status(state: str) -> str:
    return json.dumps({"state": state})


class MqttOutput:
    name = "mqtt"
    batch_size = 100

    def __init__(self, site_name: str, settings: Mqtt, journal_identity: str) -> None:
        self._settings, self._identity = settings, journal_identity
        self._password = secret(settings.password_env, "mqtt.password_env")
        self._root = f"heatwarden/{site_name}"
        self.streams: Sequence[Stream] = (
            ("alerts", "results", "readings") if settings.readings else ("alerts", "results")
        )
        self._client: aiomqtt.Client | None = None
        self._connection = AsyncExitStack()
        self._announced_s = -math.inf

    async def connect(self) -> None:
        """Also repeats `online`, which finds a dead link when there is nothing else to send."""
        if self._client is None:
            # A used client would resend what the journal is about to give it again.
            client = aiomqtt.Client(
                self._settings.host,
                self._settings.port,
                username=self._settings.username,
                password=self._password,
                identifier=f"heatwarden-{self._identity}",
                will=aiomqtt.Will(f"{self._root}/status", _status("offline"), 1, retain=True),
                timeout=_TIMEOUT_S,
            )
            try:
                self._client = await self._connection.enter_async_context(client)
            except aiomqtt.MqttError as error:
                raise self._failure(error) from None
        elif time.monotonic() < self._announced_s + _HEARTBEAT_S:
            return
        await self._publish("status", _status("online"), retain=True)
        self._announced_s = time.monotonic()

    async def send(self, stream: Stream, rows: Sequence[tuple[int, Record]]) -> Refused:
        for row, record in rows:
            if stream == "readings":
                topic = f"readings/{record['channel']}"
                record["time"] = iso_time(record.pop("time_ns"))
            elif stream == "results":
                topic = f"results/{record['kind']}/{record['name']}"
            else:
                topic = f"alerts/{record['name']}"
            payload = json.dumps({**record, "id": f"{self._identity}-{stream}-{row}"})
            await self._publish(topic, payload, retain=stream != "readings")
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
        where = f"{self._settings.host}:{self._settings.port}"
        return HeatwardenError(
            f"The MQTT broker at {where} failed: {error}. The messages wait in the journal."
        )
