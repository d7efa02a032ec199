import re
import shlex

import pytest

from tests.support.command import heatwarden

GAS = ["combustion", "--heating-value-kcal", 10_000, "--excess-air", 1.2, "--flue-c", 1000]


def calc(*arguments):
    return heatwarden("calc", *arguments, "--json").records()[0]


@pytest.mark.parametrize("name", ["combustion", "fuel-switch", "orifice", "lining"])
def test_the_example_in_each_help_runs(name):
    example = re.search(
        r"heatwarden (calc .*?)\n\n", heatwarden("calc", name, "--help").out, re.DOTALL
    )[1]
    done = heatwarden(*shlex.split(example.replace("\\\n", "")))
    assert (done.code, bool(re.search(r"\d ± \d", done.out))) == (0, True), done.err


def test_si_by_default_and_kcal_on_request():
    assert calc(*GAS)["flue_enthalpy_kj_m3"] == pytest.approx(365 * 4.1868, rel=0.02)
    assert calc(*GAS, "--kcal")["flue_enthalpy_kcal_m3"] == pytest.approx(365, rel=0.02)


def test_the_preheat_that_it_finds_gives_the_wanted_eta():
    air_c = calc(*GAS, "--target-eta-percent", 60)["air_for_target_c"]
    assert calc(*GAS, "--air-c", air_c)["eta_percent"] == pytest.approx(60)
    assert calc(*GAS, "--target-eta-percent", 10)["flags"] == ["no-preheat-needed"]


def test_orifice_and_lining():
    plate = ["--pipe-mm", 884.8, "--bore-mm", 669.08, "--water-c", 71, "--pressure-mpa", 1.41]
    found = calc("orifice", "--dp-pa", 14648.4, *plate)
    assert (found["volume_flow_m3_h"], found["flags"]) == (
        pytest.approx(5012.6, rel=1e-3),
        ["outside-standard"],
    )
    found = calc(
        "lining",
        "--flux-kg-m2s",
        155,
        "--at-mm",
        100,
        "--psi",
        8,
        "--slot-mm",
        1.8,
        "--curtain-kg-m2s",
        50,
    )
    assert (found["rate_mm_s"], found["curtained_rate_mm_s"]) == pytest.approx(
        (0.01196, 0.00837), rel=3e-3
    )
    assert "outside-tested" in calc("lining", "--flux-kg-m2s", 500)["flags"]


def test_the_plot(tmp_path, page):
    assert heatwarden("calc", *GAS, "--plot", tmp_path / "eta.html").code == 0
    page.goto((tmp_path / "eta.html").as_uri())
    page.wait_for_selector(".legendtext")
    assert page.locator(".xtitle, .ytitle").all_text_contents() == [
        "flue temperature, °C",
        "eta, %",
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([*GAS, "--flue-c", 2400], "hotter than this flame"),
        ([*GAS, "--target-eta-percent", 99], "No air under"),
        (
            [
                "combustion",
                "--fuel",
                "wood",
                "--heating-value-mj",
                19,
                "--moisture-percent",
                60,
                *GAS[3:],
            ],
            "as fired",
        ),
        ([*GAS, "--oxygen-percent", 3], "one of them"),
        ([*GAS, "--fuel", "wood"], "4 to 21 MJ"),
        ([*GAS, "--flue-c", "nan"], "--flue-c"),
        (
            ["lining", "--flux-kg-m2s", 155, "--slot-mm", 0.1, "--allowed-mm", 1, "--life-s", 1e5],
            "Widen the slot",
        ),
    ],
)
def test_what_cannot_be_worked_out(arguments, words):
    done = heatwarden("calc", *arguments)
    assert (done.code, done.out, words in done.err) == (2, "", True), done.err


def test_a_switch_within_one_class_keeps_what_is_not_given():
    wood = ["fuel-switch", "--fuel", "wood", "--heating-value-mj", 12, "--moisture-percent", 30]
    wood += ["--excess-air", 1.4, "--flue-c", 300, "--to-heating-value-mj", 13]
    left_out, given = calc(*wood), calc(*wood, "--to-moisture-percent", 30)
    assert left_out | {"start": 0, "end": 0} == given | {"start": 0, "end": 0}
