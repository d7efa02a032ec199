import pytest

from daq.site.loading import load_site
from tests.support.command import ROOT, heatwarden, installed, polled, write_site
from tests.support.pipes import pipe_table


def sound():
    return polled(5020, ["t_in", "t_out"], 10) | {"pipes": {"supply": pipe_table()}}


def test_every_mistake_at_once_with_its_key_and_cure(tmp_path):
    site = sound()
    site["pipes"]["supply"] |= {"bore_mm": 0.3127, "outlet": "t_uot", "lenght_m": 900.0}
    site["pipes"]["supply"] |= {"length_m": None, "ambient_c": "8"}
    site["devices"]["chamber"]["bus"] = "feild"
    site["alerts"] = {"high": {"watch": "supply.loss_wm"}}
    site["site"] = {"name": "a/b", "timezone": "Europe/Warsav"}
    done = installed("check", write_site(tmp_path / "site.toml", **site))
    assert (done.code, done.out) == (2, "")
    for expected in [
        "site.toml has 10 mistakes",
        "pipes.supply.bore_mm: 0.3127 looks like metres. In millimetres it is 312.7.",
        "pipes.supply.outlet: there is no [channels.t_uot]. Did you mean 't_out'?",
        "pipes.supply.lenght_m: unknown key. Did you mean 'length_m'?",
        "pipes.supply.length_m: missing",
        "pipes.supply.ambient_c: should be a number",
        "devices.chamber.bus: there is no [buses.feild]. Did you mean 'field'?",
        "Did you mean 'supply.loss_w_m'?",
        "alerts.high.above: missing",
        "site.name: a name goes into MQTT topics",
        "Did you mean 'Europe/Warsaw'?",
    ]:
        assert expected in done.err


@pytest.mark.parametrize(
    ("group", "name", "changes", "expected"),
    [
        ("channels", "t_out", {"register": 1}, "overlaps 't_in'"),
        ("channels", "t_out", {"register": 65535}, "past register 65535"),
        ("channels", "t_out", {"unit": "bar"}, "needs one of degC, degF, K"),
        ("channels", "t_out", {"type": "float"}, "'float32'"),
        ("buses", "field", {"host": "127.0.0.1:502"}, "the port has its own key"),
        ("pipes", "supply", {"wall_mm": 0.0056}, "it is 5.6"),
        ("pipes", "supply", {"wall_mm": None}, "0 for none"),
        ("pipes", "supply", {"pressure_mpa": 6}, "1 bar is 0.1 MPa"),
        ("pipes", "supply", {"pair_u95_k": -1}, "greater than or equal to 0"),
        ("pipes", "supply", {"outlet": "t_in"}, "same as inlet"),
        ("pipes", "supply", {"ambient": "t_in"}, "not both"),
        ("pipes", "supply", {"outlet_height_m": 120}, "goes with outlet_height_m"),
        ("pipes", "supply", {"orifice": "plant"}, "no [orifices.plant]"),
        ("sections", "main", {"supply": "supply", "return": "back"}, "no [pipes.back]"),
        (
            "sections",
            "main",
            {"supply": "a", "return": "b", "laying": "shared-channel"},
            "perimeter",
        ),
        ("orifices", "o", {"dp": "d", "temperature": "t", "pipe_mm": 50, "bore_mm": 90}, "swapped"),
    ],
)
def test_one_mistake(tmp_path, group, name, changes, expected):
    site = sound()
    site.setdefault(group, {}).setdefault(name, {}).update(changes)
    done = heatwarden("check", write_site(tmp_path / "site.toml", **site))
    assert done.code == 2
    assert expected in done.err


@pytest.mark.parametrize(
    "influx",
    [{"url": "http://me:hunter-2@127.0.0.1"}, {"token_env": "hunter-2"}, {"token": "hunter-2"}],
)
def test_a_secret_in_the_file_is_refused_and_not_repeated(tmp_path, influx):
    table = {"url": "http://127.0.0.1:1", "bucket": "b"} | influx
    done = heatwarden("check", write_site(tmp_path / "site.toml", influxdb=table))
    assert done.code == 2
    assert "hunter" not in done.err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (b"[site]\nname = north\n", "line 2"),
        (b"[site]\nname = '\xa3\xf3d\x9f'\n", "line 2: this is not UTF-8"),
        (b"pipes = 3\n[devices]\nbus = 'a'", "pipes: should be a table"),
        (b"[pipe.supply]\n", "Did you mean 'pipes'?"),
        (b"[[pipes.a.segments]]\nbore = 1\n", "pipes.a.segments.1.bore: unknown key"),
    ],
)
def test_a_broken_file(tmp_path, text, expected):
    (tmp_path / "site.toml").write_bytes(text)
    done = heatwarden("check", tmp_path / "site.toml")
    assert done.code == 2
    assert expected in done.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_as_windows_saves_it(tmp_path, encoding):
    site, scenario = tmp_path / "site.toml", tmp_path / "scenario.toml"
    site.write_text('[site]\nname = "Łódź"\n', encoding, newline="\r\n")
    assert load_site(site).site.name == "Łódź"
    text = (ROOT / "config/scenarios/demo.toml").read_text().replace(".supply]", '."Żerań"]')
    scenario.write_text(text, encoding, newline="\r\n")
    done = heatwarden("simulate", scenario, "--csv", "--duration", 10)
    assert done.out.startswith("time_s,Żerań_t_in,")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "config/sites").glob("*.toml")), ids=lambda p: p.name
)
def test_shipped_sites_are_sound(path):
    assert "is sound" in heatwarden("check", path).out
