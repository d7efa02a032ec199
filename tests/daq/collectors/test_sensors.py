"""Raw signals over the wire. The expected values are those of the standards' tables."""

import pytest

from tests.support.field import simulated

TABLE_MV = {
    100: {"K": 4.096, "J": 5.269, "T": 4.279, "E": 6.319, "N": 2.774, "L": 6.862},
    300: {"K": 12.209, "J": 16.327, "T": 14.862, "E": 21.036, "N": 9.341, "L": 22.843},
    -50: {"L": -3.005},
    200: {"L": 14.560},
    600: {"L": 49.108},
    800: {"L": 66.4655},  # the table's 66.466 is rounded up, past the end of the range
    1000: {"B": 4.834, "R": 10.506, "S": 9.587},
}
PT100_OHM = {-200: 18.52, -100: 60.26, 0: 100.0, 100: 138.51, 200: 175.86, 400: 247.09}
LOOP = {"type": "4-20mA", "low": 0.0, "high": 200.0, "output": "linear"}
ROOTED = LOOP | {"output": "square-root"}
PLATE = {"type": "flux-plate", "sensitivity_uv_w_m2": 60.0}


async def read(signal, sensor, reference=25.0, **keys):
    wanted = {
        "it": {"device": "d", "register": 0, "type": "float32", "sensor": sensor, **keys},
        "ref": {"device": "d", "register": 2, "type": "float32"},
    }
    device = {"d": {"inputs": {"0": "it", "2": "ref"}}}
    async with simulated("modbus-tcp", device, {"it": signal, "ref": reference}) as rig:
        return (await rig.read({"d": {}}, wanted))["it"]


@pytest.mark.parametrize(
    ("letter", "mv", "true_c"), [(k, mv, t) for t, row in TABLE_MV.items() for k, mv in row.items()]
)
async def test_thermocouple_tables(letter, mv, true_c):
    found_c = await read(mv, {"type": letter, "cold_junction_c": 0.0})
    assert found_c == pytest.approx(true_c, abs=0.06 if letter in "BRS" else 0.02)


@pytest.mark.parametrize(("true_c", "ohm"), PT100_OHM.items())
async def test_platinum_table(true_c, ohm):
    assert await read(ohm, "pt100") == pytest.approx(true_c, abs=0.015)
    assert await read(10 * ohm, "pt1000") == pytest.approx(true_c, abs=0.015)


@pytest.mark.parametrize(
    ("signal", "sensor", "keys", "expected"),
    [
        (12.209 - 4.096, {"type": "K", "cold_junction": "ref"}, {"reference": 100.0}, 300),
        (
            22.843 - 6.862,
            {"type": "L", "cold_junction": "ref", "differential": True},
            {"reference": 100.0},
            200,
        ),
        (
            0.004096,
            {"type": "K", "cold_junction_c": 0.0},
            {"device_unit": "V", "unit": "degF"},
            212,
        ),
        (4.096, {"type": "K", "cold_junction": "ref"}, {"reference": -9999.0}, "no-reference"),
        (60.0, {"type": "K", "cold_junction_c": 0.0}, {}, "over-range"),
        (-10.0, {"type": "L", "cold_junction_c": 0.0}, {}, "under-range"),
        (0.01, {"type": "B", "cold_junction_c": 20.0}, {}, "under-range"),
        (139.11 + 2, {"type": "pt100", "a": 3.969e-3, "b": -5.841e-7, "lead_ohm": 2.0}, {}, 100),
        (1e6, "pt100", {}, "over-range"),
        (0.5, "pt100", {}, "under-range"),
        (-12.0, PLATE, {}, -200),
        (
            13.2,
            PLATE | {"temperature": "ref", "coefficient_per_k": 0.002},
            {"reference": 70.0},
            200,
        ),
        (12.0, LOOP, {}, 100),
        (12.0, ROOTED, {}, 50),
        (3.9, LOOP, {}, -1.25),
        (4.5, ROOTED | {"cutoff_percent": 1.0}, {}, 0),
        (3.0, LOOP | {"shunt_ohm": 250.0}, {"device_unit": "V"}, 100),
        *((ma, LOOP, {}, "loop-failure") for ma in (0.0, 3.6, 21.0)),
        *((ma, LOOP, {}, "under-range") for ma in (3.7, 3.8)),
        *((ma, LOOP, {}, "over-range") for ma in (20.5, 20.9)),
    ],
)
async def test_signals(signal, sensor, keys, expected):
    assert await read(signal, sensor, **keys) == pytest.approx(expected, abs=0.03)
