"""Each shipped profile, against a simulated module that was written from its manual."""

import pytest

from simulators.devices.dcon import take_dcon
from tests.support.field import scripted, simulated

WORLD = {
    "hot": {"value": 85.3, "unit": "degC"},
    "cold": {"value": -12.4, "unit": "degC"},
    "dp": {"value": 14648.4, "unit": "Pa"},
    "p": {"value": 1.41, "unit": "MPa"},
}
THERMOMETERS = {
    "adam-4015": ("dcon", 0, 5, "sensor-fault"),
    "adam-4018-plus": ("dcon", 0, 7, "open-wire"),
    "icpdas-m-7018": ("modbus-rtu", 0, 7, "over-range"),
    "icpdas-m-7019r": ("modbus-ascii", 0, 7, "sensor-fault"),
    "owen-mv110-8a": ("modbus-rtu", 1, 8, "open-wire"),
    "keysight-34970a": ("scpi", 301, 102, "over-range"),
}


def module(model, inputs, protocol="modbus-rtu", **keys):
    inputs = {str(place): wired for place, wired in inputs.items()}
    return simulated(
        protocol, {"d": {"model": model, "inputs": inputs, **keys}}, WORLD, baud=115200
    )


def channels(**named):
    each = {
        name: keys if isinstance(keys, dict) else {"input": keys} for name, keys in named.items()
    }
    return {name: {"device": "d", **keys} for name, keys in each.items()}


@pytest.mark.parametrize("model", THERMOMETERS)
async def test_values_and_an_open_wire(model):
    protocol, first, second, quality = THERMOMETERS[model]
    kind = {"input_type": "K"} if protocol == "scpi" else {}
    site = (
        {"d": {"profile": model}},
        channels(hot={"input": first, **kind}, cold={"input": second, **kind}),
    )
    async with module(model, {first: "hot", second: "cold"}, protocol) as rig:
        assert await rig.read(*site) == pytest.approx({"hot": 85.3, "cold": -12.4})
        rig.faults({"kind": "open-wire", "target": "cold"})
        assert await rig.read(*site) == pytest.approx({"hot": 85.3, "cold": quality})


@pytest.mark.parametrize("model", ["yokogawa-ejx910a", "rosemount-3095fb"])
async def test_a_transmitter_in_its_factory_units(model):
    site = {"d": {"profile": model}}
    wanted = channels(dp="dp", p="pressure", t="temperature")
    async with module(model, {"dp": "dp", "pressure": "p", "temperature": "hot"}) as rig:
        factory = [14.6484, 1.41, 85.3] if "ejx" in model else [58.867, 204.503, 185.54]
        assert list((await rig.read(site, wanted)).values()) == pytest.approx(factory, rel=1e-4)

        wanted["dp"]["unit"] = "Pa"
        assert (await rig.read(site, wanted))["dp"] == "wrong-unit"
        sent = "kPa" if "ejx" in model else "inH2O"
        assert f'device_unit = "{sent}"' in rig.read_once["dp"][0].note
        wanted["dp"]["device_unit"] = sent
        assert (await rig.read(site, wanted))["dp"] == pytest.approx(14648.4, rel=1e-4)

        rig.faults({"kind": "open-wire", "target": "dp"})
        assert (await rig.read(site, wanted))["dp"] in ("sensor-fault", "over-range")


@pytest.mark.parametrize("order", ["CDAB", "DCBA", "BADC"])
async def test_the_3095s_own_byte_order(order):
    inputs, wanted = (
        {"dp": {"signal": "dp", "unit": "Pa"}},
        channels(dp={"input": "dp", "unit": "Pa"}),
    )
    async with module("rosemount-3095fb", inputs, order=order) as rig:
        assert await rig.read({"d": {"profile": "rosemount-3095fb"}}, wanted) == {
            "dp": "wrong-format"
        }
        read = await rig.read({"d": {"profile": "rosemount-3095fb", "order": order}}, wanted)
    assert read == {"dp": pytest.approx(14648.4)}


async def test_hex_format_is_refused_until_it_is_stated():
    """K at 100 C is 1000 in engineering format and 2388 in hex, and both look plausible."""
    device = {"profile": "icpdas-m-7018"}
    async with module("icpdas-m-7018", {0: "hot"}, format="hex") as rig:
        rig.plant.constants["hot"] = 100.0
        assert await rig.read({"d": device}, channels(t=0)) == {"t": "wrong-format"}
        read = await rig.read({"d": device | {"format": "hex"}}, channels(t=0, off=1))
    assert read == {"t": pytest.approx(100, abs=0.021), "off": "input-off"}
    assert rig.read_once["t"][0].raw == (2388).to_bytes(2, "big")


@pytest.mark.parametrize(
    ("simulated_keys", "device", "channel", "quality"),
    [
        ({"format": "percent"}, {}, {}, "wrong-format"),
        ({"format": "hex"}, {"profile": "adam-4018-plus"}, {}, "wrong-format"),
        ({}, {"profile": "adam-4015"}, {}, "wrong-model"),
        ({}, {"profile": "adam-4018-plus"}, {"input_type": "0F"}, "wrong-type"),
        ({}, {"profile": "adam-4018-plus"}, {"unit": "degF"}, "wrong-unit"),
        ({}, {"profile": "adam-4018-plus"}, {"sensor": "pt100"}, "wrong-unit"),
        ({"checksum": True}, {}, {}, "timeout"),
        ({}, {}, {"input": 9}, "illegal-address"),
    ],
)
async def test_a_dcon_module_that_is_set_otherwise(simulated_keys, device, channel, quality):
    async with module("adam-4018-plus", {0: "hot"}, "dcon", **simulated_keys) as rig:
        read = await rig.read({"d": device}, channels(t={"input": 0} | channel), quiet_s=0.0)
    assert read == {"t": quality}


async def test_a_setting_that_is_changed_while_it_runs_is_noticed():
    settings = {"format": b"00"}

    def hear(peer, data):
        peer.send(b"!01FF06%s\r" % settings["format"] if data[:1] == b"$" else b">+020.00\r")

    async with (
        scripted("dcon", hear) as rig,
        rig.polling({"d": {"verify_every_s": 0.2}}, channels(t=0)),
    ):
        await rig.becomes("t", "good")
        settings["format"] = b"01"
        await rig.becomes("t", "wrong-format")


@pytest.mark.parametrize(
    ("whole", "expected"),
    [
        (
            "+020.50-0000+9999-000.00+888888+999999",
            [20.5, "under-range", "over-range", 0, "open-wire", "over-range"],
        ),
        ("+000.00+002.00+003.00+004.00+005.00", [0, 1, 2, 3, 4, 5]),  # input 1 is left out
    ],
)
async def test_dcon_fields(whole, expected):
    def hear(peer, data):
        content = take_dcon(bytearray(data)).content.decode()
        replies = {"#01": f">{whole}", "$01B": "!0100"}
        peer.send(replies.get(content, f">+00{content[-1]}.00").encode() + b"\r")

    wanted = channels(**{f"c{n}": n for n in range(6)})
    async with scripted("dcon", hear) as rig:
        read = await rig.read({"d": {"profile": "adam-4015", "verify": False}}, wanted)
    assert [read[name] for name in wanted] == expected


async def test_a_scanners_refused_input_costs_only_itself():
    wanted = channels(
        t={"input": 101, "input_type": "K"}, amps_only={"input": 121, "input_type": "K"}
    )
    async with module("keysight-34970a", {101: "hot"}, "scpi") as rig:
        read = await rig.read({"d": {"profile": "keysight-34970a"}}, wanted)
    assert read == {"t": 85.3, "amps_only": "wrong-type"}


async def test_a_scanner_that_lost_its_set_up_gives_no_value_and_is_set_up_again():
    site = {"d": {"profile": "keysight-34970a"}}, channels(t={"input": 101, "input_type": "K"})
    async with (
        simulated("scpi", {"d": {"inputs": {"101": "hot", "102": "cold"}}}, WORLD, port=0) as rig,
        rig.polling(*site),
    ):
        await rig.becomes("t", "good")
        await rig.read(site[0], channels(other={"input": 102, "input_type": "K"}))
        await rig.becomes("t", "bad-reply")
        await rig.becomes("t", "good")
    assert set(rig.values("t")) == {85.3}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {
                "input": 0,
                "scale": -1.0,
                "sensor": {"type": "flux-plate", "sensitivity_uv_w_m2": 60.0},
            },
            "wrong-unit",
        ),
        ({"input": "cold-junction", "scale": 1.04, "unit": "degF"}, pytest.approx(78.8)),
        ({"input": 1, "markers": [9999]}, "over-range"),
    ],
)
async def test_a_channels_own_keys_undo_nothing_of_its_profile(keys, expected):
    async with module("icpdas-m-7018", {0: "hot", 1: "cold"}) as rig:
        rig.faults({"kind": "open-wire", "target": "cold"})
        assert await rig.read({"d": {"profile": "icpdas-m-7018"}}, channels(c=keys)) == {
            "c": expected
        }


async def test_a_profiles_marker_may_be_written_unsigned():
    group = {
        "names": [1],
        "value": {"register": 0},
        "type": "int16",
        "markers": {"0x8000": "open-wire"},
    }
    async with module("generic", {}, words={"holding 0": 0x8000}) as rig:
        rig.tables = {"profiles": {"x": {"title": "x", "protocol": "modbus", "inputs": [group]}}}
        assert await rig.read({"d": {"profile": "x"}}, channels(c=1)) == {"c": "open-wire"}
