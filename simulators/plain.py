"""The plainest device: a list of numbers over Modbus TCP."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from simulators.bus import Bus, Station
from simulators.devices.modbus import Memory, ModbusDevice
from simulators.devices.register_maps import words
from simulators.ports import Listener
from simulators.scenario import BusScenario

UNIT = 1


def float_bank(values: Callable[[], Sequence[float]]) -> ModbusDevice:
    """Value n is a float32, high word first, at register 2n of both tables."""

    def tables(table: str) -> Memory:
        each = enumerate(values()) if table in ("holding", "input") else ()
        return {at: word for n, value in each for at, word in words(2 * n, value).items()}

    return ModbusDevice(tables)


@asynccontextmanager
async def serve(values: Callable[[], Sequence[float]], port: int = 0) -> AsyncIterator[int]:
    """Answer while the context lasts, and yield the port. Port 0 takes a free one."""
    line = BusScenario(protocol="modbus-tcp", port=port)
    bus = Bus("", line, {UNIT: Station("", float_bank(values))}, lambda kind, target: [], Path())
    async with bus.running():
        assert isinstance(bus.port, Listener)
        yield bus.port.port
