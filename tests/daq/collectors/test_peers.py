"""Against Modbus programs that are none of ours."""

import asyncio
import os
import re
import subprocess

import pytest

from tests.support.field import Rig, scripted, simulated
from tests.support.libmodbus import libmodbus_server
from tests.support.servers import environment, free_port, program

CHANNELS = {
    "first": {"device": "d", "register": 0, "type": "float32"},
    "last": {"device": "d", "register": 62, "type": "float32"},
    "whole": {"device": "d", "register": 3, "table": "holding", "type": "int16"},
    "absent": {"device": "d", "register": 64, "type": "float32"},
}
EXPECTED = {"first": 100.25, "last": 131.25, "whole": -30, "absent": "illegal-address"}


async def test_we_read_libmodbus_over_tcp(tmp_path):
    rig = Rig("modbus-tcp", {"host": "127.0.0.1", "port": free_port()})
    with libmodbus_server(tmp_path, "tcp", rig.bus["port"]):
        assert await rig.read({"d": {}}, CHANNELS, timeout_s=5.0) == EXPECTED


async def test_we_read_libmodbus_over_rtu(tmp_path):
    """Two ptys, joined as by a null-modem cable."""

    def to(name):
        return lambda _, data: next(iter(ends[name].port.peers)).send(data)

    async with (
        scripted("modbus-rtu", to("theirs")) as ours,
        scripted("modbus-rtu", to("ours")) as theirs,
    ):
        ends = {"ours": ours, "theirs": theirs}
        with libmodbus_server(tmp_path, "rtu", os.readlink(theirs.port.link)):  # noqa: PTH115
            assert await ours.read({"d": {}}, CHANNELS, timeout_s=5.0) == EXPECTED


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu"])
async def test_mbpoll_reads_our_simulator_as_we_do(protocol):
    device = {"d": {"address": 16, "model": "owen-mv110-8a", "inputs": {"3": "t"}}}
    async with simulated(protocol, device, {"t": 85.125}) as rig:
        where = (
            ["-m", "rtu", "-b", 9600, "-P", "none", rig.bus["serial"]]
            if "serial" in rig.bus
            else ["-p", rig.bus["port"], "127.0.0.1"]
        )
        command = [
            program("mbpoll"),
            "-1",
            "-0",
            "-B",
            "-o",
            5,
            "-a",
            16,
            "-t",
            "4:float",
            "-r",
            16,
            *where,
        ]
        printed = await asyncio.to_thread(
            subprocess.check_output, list(map(str, command)), env=environment(), text=True
        )
        ours = await rig.read(
            {"d": {"address": 16, "profile": "owen-mv110-8a"}}, {"t": {"device": "d", "input": 3}}
        )
    assert float(re.search(r"\[16\]:\s+(\S+)", printed)[1]) == ours["t"] == 85.125
