"""Modbus TCP, through pymodbus. Only the two functions that read registers are ever sent."""

import math
import time
from collections.abc import Mapping

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from daq.collectors.link import NO_CONNECTION, TIMEOUT, Sample
from daq.collectors.registers import Block, decode, plan_blocks
from daq.records import Reading
from daq.site.tables import Bus, Channel, Device

_ILLEGAL_ADDRESS, _ILLEGAL_VALUE = "illegal-address", "illegal-value"
_EXCEPTIONS = {
    0x01: "illegal-function",
    0x02: _ILLEGAL_ADDRESS,
    0x03: _ILLEGAL_VALUE,
    0x06: "device-busy",
    0x0A: NO_CONNECTION,
    0x0B: TIMEOUT,
}
_SILENT_ROUNDS = 2


def _now_ns() -> int:
    return time.time_ns() // 1000 * 1000  # what `export` can print


class ModbusTcpLink:
    def __init__(
        self, bus: Bus, devices: Mapping[str, Device], channels: Mapping[str, Mapping[str, Channel]]
    ) -> None:
        self._bus, self._devices = bus, devices
        self._blocks = {name: plan_blocks(channels[name]) for name in devices}
        self._client: AsyncModbusTcpClient | None = None
        self._timeouts_in_a_row = 0

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client, self._timeouts_in_a_row = None, 0

    async def read(self, device: str) -> list[Sample]:
        blocks = self._blocks[device]
        samples: list[Sample] = []
        reply: list[int] | str = []
        place = 0
        while place < len(blocks):
            block = blocks[place]
            if reply not in (TIMEOUT, NO_CONNECTION):  # one wait is enough for a silent device
                reply = await self._request(self._devices[device].address, block)
            if reply in (_ILLEGAL_ADDRESS, _ILLEGAL_VALUE) and len(block.channels) > 1:
                # From now on ask for each alone, so that one bad register costs one channel.
                blocks[place : place + 1] = [
                    plan_blocks({name: channel})[0] for name, channel in block.channels.items()
                ]
                continue
            samples += _samples(block, reply, _now_ns())
            place += 1
        return samples

    async def _connected(self) -> AsyncModbusTcpClient | None:
        if not (self._client and self._client.connected):
            self.close()
            bus = self._bus
            self._client = AsyncModbusTcpClient(
                bus.host, port=bus.port, timeout=bus.timeout_s, retries=0, reconnect_delay=0
            )
            # pymodbus would otherwise drop the shared connection for one dead device.
            self._client.set_max_no_responses(10**9)
            if not await self._client.connect():
                return None
        return self._client

    async def _request(self, unit: int, block: Block) -> list[int] | str:
        """The block's words, or the name of the fault."""
        client = await self._connected()
        if client is None:
            return NO_CONNECTION
        ask = (
            client.read_input_registers if block.table == "input" else client.read_holding_registers
        )
        try:
            reply = await ask(block.start, count=block.count, device_id=unit)
        except (ModbusException, OSError):
            quality = TIMEOUT if client.connected else NO_CONNECTION
            self._timeouts_in_a_row += 1
            # A pulled cable leaves a socket that looks connected: judge it by its replies.
            if self._timeouts_in_a_row >= _SILENT_ROUNDS * len(self._devices):
                self.close()
            return quality
        self._timeouts_in_a_row = 0
        if reply.isError():
            return _EXCEPTIONS.get(reply.exception_code, "device-error")
        return list(reply.registers) if len(reply.registers) == block.count else "bad-reply"


def _samples(block: Block, reply: list[int] | str, time_ns: int) -> list[Sample]:
    if isinstance(reply, str):
        return [Sample(Reading(name, time_ns, None, reply)) for name in block.channels]
    samples = []
    for name, channel in block.channels.items():
        registers = channel.registers
        words = tuple(reply[registers.start - block.start : registers.stop - block.start])
        value = decode(words, channel)
        if math.isfinite(value):
            samples.append(Sample(Reading(name, time_ns, value), words))
        else:
            samples.append(Sample(Reading(name, time_ns, None, "not-a-number"), words))
    return samples
