"""Boxes whose site file changes, or whose edge falls silent."""

import json
import time

from daq.records import Reading
from tests.support.boxes import DAY_S, ENDS, START_S, S, journal_of
from tests.support.command import eventually, heatwarden, started, write_site
from tests.support.pipes import pipe_table
from tests.support.servers import free_port, is_listening


def backlog(site, tables):
    """The west edge holds readings of `t_in` that no analyser has taken."""
    waiting = [Reading("t_in", (START_S + n) * S, 80.0 + n) for n in range(5)]
    with journal_of(site, "west") as west:
        west.append_readings(waiting)
    write_site(site, **tables)
    return waiting


def small_site(broker, edge="west", name="t_in", **boxes):
    bus = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": free_port()}
    wiring = {name: edge, "w": "west", "e": "east"}
    return {
        "buses": dict.fromkeys(ENDS, bus),
        "devices": {pit: {"bus": pit, "interval_s": DAY_S} for pit in ENDS},
        "channels": {
            channel: {"device": pit, "register": n, "type": "int16"}
            for n, (channel, pit) in enumerate(wiring.items())
        },
        "mqtt": broker.table,
        "boxes": {pit: {"role": "edge", "buses": [pit]} for pit in ENDS}
        | (boxes or {"hub": {"role": "analyser"}}),
    }


def good_values(journal, channel="t_in"):
    return journal.between(channel, 0, 2**62)[1].tolist()


def status(site, box):
    done = heatwarden("status", site, "--box", box)
    return " ".join(done.out.split())


def test_what_waits_of_a_renamed_channel_is_delivered(tmp_path, mosquitto):
    site = tmp_path / "site.toml"
    waiting = backlog(site, small_site(mosquitto, name="renamed"))
    with (
        journal_of(site, "hub") as hub,
        started("run", site, "--box", "hub"),
        started("run", site, "--box", "west"),
    ):
        assert eventually(lambda: good_values(hub)) == [r.value for r in waiting]


def test_what_waits_of_a_channel_that_left_the_edge_is_set_aside_and_told(tmp_path, mosquitto):
    site, old = tmp_path / "site.toml", write_site(tmp_path / "old.toml", **small_site(mosquitto))
    backlog(site, small_site(mosquitto, edge="east"))
    with journal_of(site, "hub") as hub, started("run", site, "--box", "hub"):
        with started("run", old, "--box", "west"):
            eventually(lambda: "channel 't_in' belongs to 'east'" in status(site, "hub"))
        with started("run", site, "--box", "west"):
            eventually(lambda: "readings-unsent:journal" in status(site, "west"))
            eventually(lambda: "refused" not in status(site, "hub"))
        assert (good_values(hub), "points-refused" in status(site, "west")) == ([], False)
    with journal_of(site, "west") as west:
        rows = west.db.execute("SELECT payload FROM refused ORDER BY id LIMIT 5")
        assert [json.loads(row)[2] for (row,) in rows] == [80, 81, 82, 83, 84]
    assert status(site, "west").startswith("Box west of the site")


def test_what_one_analyser_never_took_goes_to_the_next(tmp_path, mosquitto):
    def shared_out(**pipes):
        boxes = {box: {"role": "analyser", "measures": own} for box, own in pipes.items()}
        tables = small_site(mosquitto, **boxes)
        tables["channels"]["t_out"] = tables["channels"]["e"] | {"register": 9}
        return tables | {"pipes": {"p": pipe_table(), "q": pipe_table(inlet="w", outlet="e")}}

    site, before = tmp_path / "site.toml", shared_out(down=["p"], hub=["q"])
    waiting = backlog(site, before)
    with journal_of(site, "hub") as hub, journal_of(site, "west") as west:
        west.append_readings([Reading("w", START_S * S, 1.0)])
        with started("run", site, "--box", "hub"), started("run", site, "--box", "west"):
            eventually(lambda: (west.cursor("analyser-hub", "readings") or 0) > len(waiting))
        assert good_values(hub) == []
        write_site(site, **shared_out(hub=["p", "q"]))
        with started("run", site, "--box", "hub"), started("run", site, "--box", "west"):
            assert eventually(lambda: good_values(hub)) == [r.value for r in waiting]
        assert good_values(hub, "w") == [1.0]


def test_a_silent_edges_last_reading_is_not_shown_as_live(tmp_path, mosquitto, page):
    port = free_port()
    site = write_site(tmp_path / "site.toml", **small_site(mosquitto), web={"port": port})
    with journal_of(site, "hub") as hub:
        now_ns = time.time_ns()
        hub.append_readings([Reading("w", now_ns - 3 * DAY_S * S, 1.0), Reading("e", now_ns, 2.0)])
    with started("run", site, "--box", "hub"):
        eventually(lambda: is_listening(port))
        page.goto(f"http://127.0.0.1:{port}/devices")
        states = dict(row.split("\t")[::2] for row in page.locator(".card tr").all_inner_texts())
        page.goto("about:blank")
    assert states == {"t_in": "not read yet", "w": "⚠ 3 days ago", "e": "✓ good"}
