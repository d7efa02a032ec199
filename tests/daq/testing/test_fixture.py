import pytest

from daq.errors import InputError
from tests.support.command import ROOT

SITE = """
[buses.line]
protocol = "modbus-rtu"
serial = "/dev/serial/by-id/not-here"
parity = "E"

[devices]
own = { bus = "line", address = 4, profile = "own.toml", interval_s = 0.1 }
icp = { bus = "line", address = 5, profile = "icpdas-m-7019r", interval_s = 0.1 }

[channels]
p = { device = "own", input = "pressure", unit = "bar" }
t = { device = "icp", input = 0, sensor = { type = "N", cold_junction = "cj" } }
cj = { device = "icp", input = "cold-junction" }

[channels.dp]
device = "icp"
input = 1
unit = "kPa"
sensor = { type = "4-20mA", low = 0, high = 40, output = "square-root" }

[alerts.hot]
watch = "t"
above = 400.0

[influxdb]
url = "http://127.0.0.1:1"
database = "real"
"""
PROFILE = """
title = "Own"
protocol = "modbus"

[[inputs]]
names = ["pressure"]
value = { register = 7 }
type = "int16"
divisor = 100
unit_code = { register = 20, codes = { 1 = "kPa", 2 = "bar" } }
status = [{ table = "coil", register = 3 }]
"""


@pytest.fixture
def site(simulated_site, tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    (tmp_path / "own.toml").write_text(PROFILE)
    return simulated_site(tmp_path / "site.toml", values={"p": 6.25, "t": 350.0, "dp": 10.0})


def test_values_and_faults(site):
    values = {name: reading.value for name, reading in site.read().items()}
    assert values == pytest.approx({"p": 6.25, "t": 350, "cj": 20, "dp": 10}, abs=0.2)
    site.inject("open-wire", "dp")
    assert site.read()["dp"].quality == "loop-failure"
    site.inject("unplug", "line")
    assert site.read()["p"].quality == "no-connection"
    site.heal()
    assert site.read()["dp"].quality == "good"
    with pytest.raises(InputError, match="own, icp"):
        site.inject("silence", "owm")


def test_the_service_runs_and_reaches_no_real_server(site):
    site.set("t", 420.0)
    assert [(alert["name"], alert["state"]) for alert in site.run(2).alerts] == [("hot", "raised")]
    assert "influxdb" not in site.path.read_text()


def test_a_scenarios_plant_drives_the_channels_of_its_names(simulated_site):
    site = simulated_site(
        ROOT / "config/sites/demo.toml", scenario=ROOT / "config/scenarios/demo.toml"
    )
    read = site.read()
    assert (read["supply_t_in"].value, read["return_t_in"].value) == pytest.approx((85, 48), abs=4)
