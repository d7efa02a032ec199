"""The service as a process, with real servers."""

import csv
import os
import signal

import pytest

from tests.support.command import eventually, heatwarden, installed, polled, started, write_site
from tests.support.real import LIEGE
from tests.support.servers import free_port, is_listening


@pytest.fixture
def device():
    port = free_port()
    with started("simulate", "--port", port):
        eventually(lambda: is_listening(port))
        yield port


def exported(site, *flags):
    return list(csv.DictReader(heatwarden("export", site, *flags).out.splitlines()))


def test_a_real_record_over_modbus_to_influxdb_and_mqtt(records, influx, mosquitto, tmp_path):
    """Warsaw's run 4, played 1000 times faster, through a pipe as much shorter."""
    port = free_port()
    pipe = LIEGE | {"length_m": 2.236, "bore_mm": 885.62, "wall_mm": 0.0, "insulation_mm": 100.0}
    pipe |= {"insulation_j_m3k": 0.0, "pair_u95_k": 0.02, "window_s": 6, "step_s": 0.5}
    site = write_site(
        tmp_path / "site.toml",
        site={"name": "north"},
        **polled(port, ["t_in", "t_out"], 0.02),
        pipes={"supply": pipe},
        alerts={"high_loss": {"watch": "supply.loss_w_m", "above": 100.0}},
        influxdb=influx.table,
        mqtt=mosquitto.table,
    )
    log = records / "warsaw" / "run4-supply.csv"
    with started("simulate", "--replay", log, "--speed", 1000, "--port", port):
        eventually(lambda: is_listening(port))
        assert installed("run", site, "--duration", 12.5).code == 0

    (tmp_path / "export.csv").write_text(heatwarden("export", site).out)
    analysed = heatwarden("analyse", site, tmp_path / "export.csv", "--json").records("pipe")
    stored = influx.query("SELECT * FROM pipe")
    assert 5 <= len(stored) <= len(analysed) <= len(stored) + 1
    for point, record in zip(stored, analysed, strict=False):
        del record["kind"]
        record["flags"] = ",".join(record["flags"])
        assert {field: point[field] for field in record} == record
    answers = [point for point in stored if point["status"] == "ok"]
    assert len(answers) >= 3
    for point in answers:
        assert point["wave_delay_s"] == pytest.approx(0.96, rel=0.03)
        assert point["drop_k"] == pytest.approx(0.2276, abs=0.03)
    assert len(influx.query("SELECT quality FROM reading")) == len(exported(site))

    retained = mosquitto.retained()
    assert retained["heatwarden/north/alerts/high_loss"]["state"] == "raised"
    assert retained["heatwarden/north/alerts/high_loss"]["value"] == answers[0]["loss_w_m"]
    assert retained["heatwarden/north/results/pipe/supply"]["end"] == stored[-1]["end"]
    assert retained["heatwarden/north/status"] == {"state": "offline"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly_even_with_its_servers_down(device, tmp_path, number):
    site = write_site(
        tmp_path / "site.toml",
        **polled(device, ["t_in", "t_out"], 0.02),
        pipes={"p": LIEGE | {"window_s": 1}},
        influxdb={"url": f"http://127.0.0.1:{free_port()}", "database": "heat"},
        mqtt={"host": "127.0.0.1", "port": free_port()},
    )
    with started("run", site, start_new_session=True) as service:
        eventually(lambda: exported(site, "--results"))
        assert "in use by another heatwarden" in installed("run", site).err
        os.killpg(service.pid, number)  # to its workers too, as a terminal or systemd does
        errors = service.communicate(timeout=60)[1]
    assert service.returncode == 0
    assert "Traceback" not in errors
    assert f"with {len(exported(site))} new readings" in errors


def test_a_kill_sends_the_will_and_a_restart_carries_on(device, influx, mosquitto, tmp_path):
    site = write_site(
        tmp_path / "site.toml",
        **polled(device, ["t_in", "t_out"], 0.05),
        pipes={"p": LIEGE | {"window_s": 1, "step_s": 0.5}},
        influxdb=influx.table,
        mqtt=mosquitto.table,
    )
    with started("run", site) as service:
        eventually(lambda: exported(site, "--results"))
        assert mosquitto.retained()["heatwarden/site/status"] == {"state": "online"}
        service.kill()
        service.communicate(timeout=60)  # ends only once the workers have gone too
    assert mosquitto.retained()["heatwarden/site/status"] == {"state": "offline"}
    assert installed("run", site, "--duration", 3).code == 0
    ends = [row["end"] for row in exported(site, "--results") if row["kind"] == "pipe"]
    assert ends == [point["end"] for point in influx.query("SELECT * FROM pipe")]
    assert len(influx.query("SELECT quality FROM reading")) == len(exported(site))


def test_check_live(device, tmp_path):
    site = write_site(tmp_path / "site.toml", **polled(device, ["t_in", "t_out", "p_in"], 1))
    done = installed("check", site, "--live")
    assert done.code == 0
    assert "p_in     chamber  input register 4  3FCC CCCD  1.6" in done.out
    site = write_site(tmp_path / "site.toml", **polled(free_port(), ["t_in"], 1))
    done = installed("check", site, "--live")
    assert (done.code, "no-connection" in done.out) == (1, True)


def test_a_busy_port_is_explained(device):
    done = installed("simulate", "--port", device)
    assert (done.code, "another --port" in done.err) == (1, True)
