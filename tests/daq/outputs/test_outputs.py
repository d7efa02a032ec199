import asyncio
import json
from contextlib import closing

import pytest

from daq.errors import HeatwardenError, InputError
from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.outputs.delivery import deliver
from daq.outputs.influx import InfluxOutput
from daq.outputs.mqtt import MqttOutput
from daq.records import Reading, Result
from daq.site.tables import Influx, Mqtt
from tests.support.command import eventually

ODD = 'Łódź, "a=b" 1'


@pytest.fixture
def journal(tmp_path):
    with closing(Journal(tmp_path, "site", create=True)) as journal:
        journal.append_readings([Reading(ODD, 1000, 85.0), Reading(ODD, 2000, None, "timeout")])
        journal.append_result(Result("pipe", ODD, 0, 10**9, "ok", 'a "b" \\', (), {"drop_k": 1.0}))
        yield journal


@pytest.fixture
def threaded(journal, tmp_path):
    with closing(ThreadedJournal(Journal(tmp_path, "site"))) as threaded:
        yield threaded


async def test_influx_catches_up_after_an_outage(influx, threaded):
    output = InfluxOutput(ODD, Influx(**influx.table))
    influx.stop()
    with pytest.raises(HeatwardenError, match="waits in the journal"):
        await deliver(threaded, output)
    influx.start()
    await deliver(threaded, output)
    tags = {"channel": ODD, "site": ODD}
    assert influx.query("SELECT * FROM reading") == [
        {"time": 1000, "value": 85, "quality": "good", **tags},
        {"time": 2000, "value": None, "quality": "timeout", **tags},
    ]
    (result,) = influx.query("SELECT * FROM pipe")
    assert (result["time"], result["name"], result["reason"]) == (10**9, ODD, 'a "b" \\')
    types = {row["fieldKey"]: row["fieldType"] for row in influx.query("SHOW FIELD KEYS")}
    assert types["value"] == types["drop_k"] == "float"


async def test_a_refused_point_is_set_aside_and_the_rest_flow_on(influx, journal, threaded):
    influx.post("/query", q="CREATE DATABASE heat")
    influx.post("/write", "pipe drop_k=1i 5")
    journal.append_result(Result("pipe", "b", 0, 2 * 10**9, "no-wave", "Flat."))
    await deliver(threaded, InfluxOutput("site", Influx(**influx.table)))
    assert [row["status"] for row in influx.query("SELECT status FROM pipe")] == ["no-wave"]
    ((payload, reason),) = journal._db.execute("SELECT payload, reason FROM refused")
    assert "drop_k=1" in payload
    assert "field type conflict" in reason
    assert journal.cursor("influxdb", "results") == 2


@pytest.mark.parametrize("status", [204, 400, 401, 500])
async def test_v2_request_to_a_mock(journal, threaded, monkeypatch, status):
    requests = []

    async def reply(reader, writer):
        requests.append((await reader.readuntil(b"\r\n\r\n")).decode())
        await reader.read(10_000)
        writer.write(b"HTTP/1.1 %d X\r\nContent-Length: 0\r\nConnection: close\r\n\r\n" % status)
        writer.close()

    monkeypatch.setenv("TOKEN", "s3cret")
    async with await asyncio.start_server(reply, "127.0.0.1", 0) as server:
        url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        output = InfluxOutput("site", Influx(url=url, bucket="a&b", org="o", token_env="TOKEN"))
        (outcome,) = await asyncio.gather(deliver(threaded, output), return_exceptions=True)
    assert requests[0].startswith("POST /api/v2/write?bucket=a%26b&org=o&precision=ns ")
    assert "Authorization: Token s3cret" in requests[0]
    assert "s3cret" not in str(outcome)
    assert journal.cursor("influxdb", "readings") == (2 if status == 204 else None)


def test_a_missing_secret_is_named_by_its_key():
    with pytest.raises(InputError, match=r"influxdb\.token_env"):
        InfluxOutput("site", Influx(url="http://127.0.0.1:1", bucket="b", token_env="NOT_SET_HERE"))


async def test_mqtt_carries_on_after_a_broker_restart(mosquitto, journal, threaded):
    output = MqttOutput("north", Mqtt(**mosquitto.table, readings=True), "id")
    await output.connect()
    mosquitto.stop()
    with pytest.raises(HeatwardenError, match="wait in the journal"):
        await deliver(threaded, output)
    mosquitto.start()
    with mosquitto.listening() as messages:
        await deliver(threaded, output)
        await output.close()
        eventually(lambda: len(messages) == 5)
    assert [message.topic.removeprefix("heatwarden/north/") for message in messages] == [
        *("status", f"results/pipe/{ODD}", f"readings/{ODD}", f"readings/{ODD}", "status")
    ]
    assert json.loads(messages[3].payload) == {
        **{"channel": ODD, "time": "1970-01-01T00:00:00.000002Z", "value": None},
        **{"quality": "timeout", "id": "id-readings-2"},
    }
    assert mosquitto.retained()["heatwarden/north/status"] == {"state": "offline"}
