from concurrent.futures import ThreadPoolExecutor

import pytest

from daq import api
from tests.support.command import ROOT, heatwarden

SITE, LOG = ROOT / "config/sites/warsaw-1975.toml", ROOT / "config/logs/warsaw-1975.csv"


def test_it_gives_what_the_commands_print_and_prints_nothing(capsys):
    with ThreadPoolExecutor(2) as executor:
        found = list(api.analyse(str(SITE), [LOG], method="shift", executor=executor))
    assert capsys.readouterr() == ("", "")
    assert found == heatwarden("analyse", SITE, LOG, "--method", "shift", "--json").records()


def test_a_journal_is_read(simulated_site):
    site = simulated_site(ROOT / "config/sites/demo.toml")
    assert site.run(0.5).readings == list(api.readings(site.path, data_dir=site.data_dir)) != []
    assert list(api.results(site.path, data_dir=site.data_dir)) == []


def test_bad_input_raises_its_own_error():
    with pytest.raises(api.InputError, match="wall, shift"):
        next(api.analyse(SITE, LOG, method="best"))
    with pytest.raises(api.HeatwardenError, match="has no boiler"):
        api.survey(SITE, LOG)
