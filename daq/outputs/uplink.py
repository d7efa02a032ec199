"""An edge's readings, to one analyser."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from pathlib import Path

from daq.broker.parcels import Parcel, parcel_topic, receipt_topic
from daq.broker.session import Session
from daq.errors import HeatwardenError
from daq.journal.connection import Stream
from daq.outputs.delivery import Batch, Refused
from daq.site.model import Site

_RECEIPT_S = 10.0


class Uplink:
    """A parcel counts as delivered once the analyser has journalled it, not once the broker has it.

    So the broker need not keep anything, and may restart or drop what it has queued.
    """

    streams: Sequence[Stream] = ("readings",)

    def __init__(
        self, site: Site, analyser: str, channels: Collection[str], identity: str, folder: Path
    ) -> None:
        assert site.mqtt and site.box
        self.name = f"analyser-{analyser}"
        self.batch_size: Mapping[Stream, int] = {"readings": 5000}
        self._ends, self._channels, self._identity = (site.box.name, analyser), channels, identity
        self._session = Session(
            site.site.name, site.mqtt, f"heatwarden-{identity}-{analyser}", folder
        )

    async def connect(self, current_alerts: Callable[[], Awaitable[Batch]]) -> None:
        if not self._session.is_connected:
            await self._session.connect(listen_to=receipt_topic(*self._ends))

    async def send(self, batch: Batch) -> Refused:
        parcel_id = f"{self._identity}-{batch.readings[0][0]}-{batch.readings[-1][0]}"
        wanted = [reading for _, reading in batch.readings if reading.channel in self._channels]
        if not wanted and not batch.step:
            return []
        parcel = Parcel.of(parcel_id, wanted, batch.step)
        await self._session.publish(parcel_topic(*self._ends), parcel.model_dump_json())
        try:
            async with asyncio.timeout(_RECEIPT_S):
                while (await self._session.receive())[1] != parcel_id.encode():
                    pass
        except TimeoutError:
            raise HeatwardenError(
                f"The analyser {self._ends[1]} sent no receipt. Check that it runs, and the "
                "broker's access rules. The readings wait in the journal."
            ) from None
        return []

    async def close(self) -> None:
        await self._session.disconnect()
