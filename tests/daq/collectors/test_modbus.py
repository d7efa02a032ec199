import asyncio
import contextlib
import math
import struct

import pytest

from daq.collectors.poller import pollers_for
from daq.collectors.registers import decode, plan_blocks
from daq.site.model import Site
from daq.site.tables import Channel
from simulators import modbus
from tests.support.command import polled
from tests.support.servers import free_port


def channel(**keys):
    return Channel.model_validate({"device": "d", "register": 0, "type": "float32"} | keys)


@pytest.mark.parametrize(
    ("keys", "wire", "value"),
    [
        ({"order": "ABCD"}, "42C8 8000", 100.25),
        ({"order": "CDAB"}, "8000 42C8", 100.25),
        ({"order": "BADC"}, "C842 0080", 100.25),
        ({"order": "DCBA"}, "0080 C842", 100.25),
        ({"type": "int16", "scale": 0.1}, "FF85", -12.3),
        ({"type": "uint16", "offset": -5.0}, "FF85", 65408),
        ({"type": "int32", "order": "CDAB"}, "FFFE FFFF", -2),
        ({"type": "uint32"}, "0001 0002", 65538),
        ({"type": "float64"}, "4059 1000 0000 0000", 100.25),
    ],
)
def test_decoding(keys, wire, value):
    assert decode([int(word, 16) for word in wire.split()], channel(**keys)) == pytest.approx(value)


def test_only_neighbours_share_a_request():
    channels = {f"c{n}": channel(register=n) for n in [*range(0, 130, 2), 140]}
    blocks = plan_blocks(channels | {"h": channel(register=142, table="holding")})
    assert [(b.start, b.count) for b in blocks] == [(142, 2), (0, 124), (124, 6), (140, 2)]


def poller(port, names, interval_s=0.05, timeout_s=0.3):
    return pollers_for(Site.model_validate(polled(port, names, interval_s, timeout_s)))[0]


async def collect(poller, until):
    readings = []
    task = asyncio.create_task(poller.poll_forever(lambda _, polled: readings.extend(polled)))
    async with asyncio.timeout(30):
        while not until(readings):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    while task.cancel():
        await asyncio.wait([task], timeout=0.1)
    return readings


async def test_a_bad_register_or_nan_costs_only_its_channel():
    async with modbus.serve(lambda: [1.5, math.nan]) as port:
        samples = await poller(port, "abc").read_once()
    assert [(s.reading.value, s.reading.quality) for s in samples] == [
        (1.5, "good"),
        (None, "not-a-number"),
        (None, "illegal-address"),
    ]


async def test_a_device_that_comes_and_goes():
    port = free_port()
    readings = []
    task = asyncio.create_task(
        poller(port, "a").poll_forever(lambda _, polled: readings.extend(polled))
    )

    async def latest_becomes(quality):
        async with asyncio.timeout(30):
            while not readings or readings[-1].quality != quality:  # noqa: ASYNC110
                await asyncio.sleep(0.01)

    for value in (1.0, 2.0):
        await latest_becomes("no-connection")
        async with modbus.serve(lambda value=value: [value], port):
            await latest_becomes("good")
    while task.cancel():
        await asyncio.wait([task], timeout=0.1)
    assert {reading.value for reading in readings} == {None, 1.0, 2.0}


@pytest.mark.parametrize(("fault", "quality"), [("late", "timeout"), ("short", "bad-reply")])
async def test_a_faulty_reply_never_becomes_a_value(fault, quality):
    """The device answers each request with its own number, so a reply out of turn would show."""
    count = 0

    async def converse(reader, writer):
        nonlocal count
        with contextlib.closing(writer), contextlib.suppress(asyncio.IncompleteReadError, OSError):
            while request := await reader.readexactly(12):
                count += 1
                data = struct.pack(">f", count)[: 2 if (count, fault) == (2, "short") else 4]
                if (count, fault) == (2, "late"):
                    await asyncio.sleep(0.75)
                writer.write(request[:4] + bytes([0, 3 + len(data), 1, 4, len(data)]) + data)

    async with await asyncio.start_server(converse, "127.0.0.1", 0) as server:
        polling = poller(server.sockets[0].getsockname()[1], "a", timeout_s=0.5)
        readings = await collect(polling, lambda readings: len(readings) >= 5)
    assert readings[1].quality == quality
    assert all(r.value in (None, number) for number, r in enumerate(readings, 1))
    assert readings[4].value == 5
