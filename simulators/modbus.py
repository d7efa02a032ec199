"""A Modbus TCP device. It builds its own frames, so that it can catch a client's mistakes."""

import asyncio
import math
import struct
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress

_HEADER = struct.Struct(">HHHB")
_READ_FUNCTIONS = (3, 4)
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE = 1, 2, 3
_LARGEST_FLOAT32 = 3.4e38
UNIT = 1

Values = Callable[[], Sequence[float]]


def answer(request: bytes, values: Values) -> bytes:
    """The reply to one PDU. Value n is a float32, high word first, at register 2n."""
    function = request[0]
    if function not in _READ_FUNCTIONS:
        return bytes([function | 0x80, _ILLEGAL_FUNCTION])
    start, count = int.from_bytes(request[1:3], "big"), int.from_bytes(request[3:5], "big")
    if len(request) != 5 or not 1 <= count <= 125:
        return bytes([function | 0x80, _ILLEGAL_VALUE])
    memory = b"".join(
        struct.pack(">f", value if abs(value) < _LARGEST_FLOAT32 else math.nan)
        for value in values()
    )
    if 2 * (start + count) > len(memory):
        return bytes([function | 0x80, _ILLEGAL_ADDRESS])
    return bytes([function, 2 * count]) + memory[2 * start : 2 * (start + count)]


@asynccontextmanager
async def serve(values: Values, port: int = 0, host: str = "127.0.0.1") -> AsyncIterator[int]:
    """Answer as unit 1 while the context lasts, and yield the port. Port 0 takes a free one."""
    clients: dict[asyncio.StreamWriter, asyncio.Task[None] | None] = {}

    async def converse(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients[writer] = asyncio.current_task()
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                header = await reader.readexactly(_HEADER.size)
                transaction, protocol, length, unit = _HEADER.unpack(header)
                if protocol != 0 or not 2 <= length <= 254:
                    break
                request = await reader.readexactly(length - 1)
                if unit in (UNIT, 0xFF):
                    reply = answer(request, values)
                    writer.write(_HEADER.pack(transaction, 0, len(reply) + 1, unit) + reply)
                    await writer.drain()
        writer.close()
        del clients[writer]

    server = await asyncio.start_server(converse, host, port)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        for writer in clients:
            writer.transport.abort()
        await asyncio.gather(*filter(None, clients.values()))
