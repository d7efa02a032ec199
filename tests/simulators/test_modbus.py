import pytest

from simulators.plain import float_bank


@pytest.mark.parametrize(
    ("request_hex", "reply_hex"),
    [
        ("04 0000 0002", "04 04 42c88000"),
        ("03 0001 0002", "03 04 8000 bf80"),
        ("04 0003 0002", "84 02"),
        ("04 0000 007e", "84 03"),
        ("04 00", "84 03"),
        ("06 0000 0001", "86 01"),
    ],
)
def test_replies(request_hex, reply_hex):
    device = float_bank(lambda: [100.25, -1.0])
    assert device.answer(bytes.fromhex(request_hex)) == bytes.fromhex(reply_hex)
