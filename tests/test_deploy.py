"""As much of deploy/ as can be run with no systemd and no Docker engine."""

import json
import os
import re
import socket
import subprocess
import time
from contextlib import closing

import yaml

from daq.journal.store import Journal
from daq.records import Reading, Result
from tests.support.command import COMMAND, ROOT, eventually, heatwarden, polled, started, write_site
from tests.support.servers import UNPACKED, environment, free_port, program

DEPLOY = ROOT / "deploy"


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    text = (
        (DEPLOY / "heatwarden.service")
        .read_text()
        .replace("/opt/heatwarden/bin/heatwarden", COMMAND)
    )
    unit = tmp_path / "heatwarden.service"
    unit.write_text(text)
    own = environment() | {"SYSTEMD_UNIT_PATH": f"{UNPACKED}/lib/systemd/system:"}

    def analyze(*arguments):
        done = subprocess.run(
            [program("systemd-analyze"), *arguments, unit], capture_output=True, text=True, env=own
        )
        return done.returncode, done.stdout + done.stderr

    code, said = analyze("verify", "--man=no")
    assert (code, "heatwarden" in said) == (0, False), said
    code, said = analyze("security", "--offline=true", "--threshold=20")
    assert code == 0, said


def test_the_service_tells_systemd_that_it_is_ready_and_alive(tmp_path):
    site = write_site(tmp_path / "site.toml", **polled(free_port(), ["t"], 1))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0heatwarden-test-{os.getpid()}")
        systemd.settimeout(60)
        with started(
            "run", site, env=os.environ | {"NOTIFY_SOCKET": f"@heatwarden-test-{os.getpid()}"}
        ):
            eventually(lambda: systemd.recv(100) == b"READY=1")
            assert [systemd.recv(100), systemd.recv(100)] == [b"WATCHDOG=1"] * 2


def test_the_compose_file_has_no_default_password_and_opens_only_loopback():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    for service in services.values():
        secrets = [value for key, value in service["environment"].items() if "PASSWORD" in key]
        assert secrets
        assert all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets)
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert all((DEPLOY / v.split(":")[0]).exists() for v in service["volumes"] if v[0] == ".")
    assert heatwarden("check", DEPLOY / "site.toml").code == 0
    named = re.findall(r'_env = "(\w+)"', (DEPLOY / "site.toml").read_text())
    assert set(named) == services["heatwarden"]["environment"].keys()


def test_every_query_of_the_grafana_dashboard_finds_what_the_service_wrote(influx, tmp_path):
    """The results are those of `analyse` on the demo's town, sent by `run`."""
    log = tmp_path / "log.csv"
    log.write_text(
        heatwarden(
            "simulate",
            ROOT / "config/scenarios/town.toml",
            "--csv",
            "--duration",
            21_600,
            "--interval-s",
            60,
        ).out
    )
    records = heatwarden(
        "analyse", ROOT / "config/sites/town.toml", log, "--whole", "--json"
    ).records()
    end_ns = time.time_ns() // 1000 * 1000 - 10**10
    results = [
        Result(**vars(Result.from_record(record)) | {"end_ns": end_ns}) for record in records
    ]
    with closing(Journal(tmp_path, "site", create=True)) as journal:
        journal.append_readings([Reading("t", end_ns, 80.0)])
        for result in (*results, Result("pipe", "idle", 0, end_ns, "no-wave", "Flat.")):
            journal.append_result(result)
    site = write_site(
        tmp_path / "site.toml", influxdb=influx.table, **polled(free_port(), ["t"], 60)
    )
    influx.query("CREATE DATABASE heat")
    with started("run", site, "--data-dir", tmp_path):
        eventually(lambda: influx.query("SELECT * FROM reading"))

    dashboard = json.loads((DEPLOY / "grafana/dashboards/heatwarden.json").read_text())
    filled = {
        "$site": "site",
        "$pipe": "mill_supply",
        "$channel": "t",
        "$timeFilter": "time > now() - 1h",
        "$__interval": "1m",
    }
    queries = [variable["query"] for variable in dashboard["templating"]["list"]]
    queries += [target["query"] for panel in dashboard["panels"] for target in panel["targets"]]
    assert len(queries) == 11
    for query in queries:
        rows = influx.query(re.sub(r"\$\w+", lambda name: filled[name[0]], query))
        assert rows, query
        assert None not in rows[0].values(), query
