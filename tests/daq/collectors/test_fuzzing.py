"""Whatever comes down the line, a parser returns. A valid reply is found behind any rubbish."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.collectors.dcon import frames as dcon
from daq.collectors.modbus.frames import cells_of, read_request
from daq.collectors.scpi import frames as scpi
from simulators.devices.dcon import take_dcon
from simulators.devices.modbus import take_ascii, take_rtu, take_tcp
from simulators.devices.scpi import take_scpi
from tests.support.field import scripted, wired


def modbus(protocol):
    return read_request(protocol, 1, "input", 400, 2, 7), lambda pdu: cells_of(pdu, "input", 2)


def fields(content):
    return [dcon.value_of(field) for field in dcon.fields_of(content)]


# A request, what is done with its reply, and a valid reply.
CASES = {
    "rtu": (*modbus("modbus-rtu"), bytes.fromhex("01 04 04 42c88000 0fc2")),
    "rtu exception": (*modbus("modbus-rtu"), bytes.fromhex("01 84 02 c2c1")),
    "ascii": (*modbus("modbus-ascii"), b":01040442C880006D\r\n"),
    "tcp": (*modbus("modbus-tcp"), bytes.fromhex("0007 0000 0007 01 04 04 42c88000")),
    "dcon": (dcon.data_request(1, False, "#", 2), fields, b">+020.50-0000\r"),
    "dcon summed": (dcon.data_request(1, True, "#", 1), fields, b">+0036.898\r"),
    "dcon format": (dcon.configuration_request(1, True), bytes.decode, b"!01200600AA\r"),
    "scan": (
        scpi.scan_request(1),
        lambda r: scpi.readings_of(r, ["101"], True),
        b"\n+4.27150000E-03,101\r\n",
    ),
    "error": (scpi.set_up_request([]), scpi.is_error, b'\n+0,"No error"\n'),
    "identity": (scpi.identity_request(), bytes.decode, b"\nHEWLETT-PACKARD,34970A,0,13-2-2\n"),
}


def mutated(rng, reply):
    data = bytearray(reply * rng.randint(1, 3))
    for _ in range(rng.randint(1, 4)):
        at, length = rng.randrange(len(data) + 1), rng.randint(0, 3)
        data[at : at + length] = rng.choice([b"", rng.randbytes(length), reply[:length]])
    return bytes(data)


@pytest.mark.parametrize("case", CASES)
def test_mutated_replies(case):
    (request, use, reply), rng = CASES[case], random.Random(case)
    found = [request.answered_in(mutated(rng, reply)) for _ in range(5000)]
    used = {repr(use(content)) for content in found if content is not None}
    assert repr(use(request.answered_in(reply))) in used
    if case.startswith(("rtu", "ascii")):  # their checks let nothing else through
        assert len(used) == 1


@pytest.mark.parametrize("case", CASES)
def test_a_full_buffer_of_near_misses_does_not_hang(case):
    request, _, reply = CASES[case]
    for length in range(1, 8):
        for piece in (reply[:length], reply[1 : length + 1]):
            if piece != reply and case != "tcp":
                assert request.answered_in((piece * 8192)[:8192]) is None


@pytest.mark.parametrize("case", CASES)
@given(rubbish=st.binary(max_size=300))
def test_resynchronising(case, rubbish):
    request, _, reply = CASES[case]
    assert request.answered_in(rubbish + reply) == request.answered_in(reply) is not None


@pytest.mark.parametrize("take", [take_rtu, take_ascii, take_tcp, take_dcon, take_scpi])
@given(rubbish=st.binary(max_size=300))
def test_the_simulators_parsers_use_up_what_they_take(take, rubbish):
    received = bytearray(rubbish)
    while (before := len(received)) and take(received):
        assert len(received) < before


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu", "modbus-ascii", "dcon", "scpi"])
async def test_a_device_that_babbles(protocol):
    rng = random.Random(protocol)
    replies = [case[2] for case in CASES.values()]

    def hear(peer, data):
        peer.send(data[:4] + mutated(rng, rng.choice(replies)) + rng.randbytes(rng.randrange(3000)))

    _, devices, channels = wired(protocol, "a")
    devices["d1"]["interval_s"] = 0.002
    async with (
        scripted(protocol, hear) as rig,
        rig.polling(devices, channels, timeout_s=0.004, quiet_s=0.0),
    ):
        await rig.becomes("a", "timeout" if protocol == "modbus-tcp" else "bad-reply", times=40)
    assert len(rig.poller.line._received) <= 8192
