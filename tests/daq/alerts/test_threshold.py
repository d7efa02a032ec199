from contextlib import closing

from daq.alerts.watcher import AlertWatcher
from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.records import Reading, Result
from daq.site.model import Site
from tests.support.command import polled
from tests.support.pipes import pipe_table


async def alerts_after(folder, rule, add):
    """Each call is a fresh start of the service."""
    tables = polled(1, ["t_in", "t_out"], 1) | {"pipes": {"p": pipe_table()}, "alerts": {"a": rule}}
    journal = Journal(folder, "site", create=True)
    with closing(ThreadedJournal(journal)) as threaded:
        add(journal)
        await AlertWatcher(threaded, Site.model_validate(tables)).step()
        return [record for _, record in journal.records_after("alerts", 0, 100)]


async def test_hold_time_and_state_survive_restarts(tmp_path):
    rule = {"watch": "t_in", "above": 90, "below": 60, "for_s": 2}
    for second, value in enumerate([80, 95, 95, 80, 95, 95, 95, None, 95, 80, 50, 50, 50]):
        reading = Reading("t_in", second * 10**9, value, "good" if value else "timeout")
        alerts = await alerts_after(tmp_path, rule, lambda j, r=reading: j.append_readings([r]))
    assert [(a["state"], a["time"][17:19], a["value"]) for a in alerts] == [
        ("raised", "06", 95),
        ("cleared", "09", 80),
        ("raised", "12", 50),
    ]


async def test_a_window_with_no_answer_clears_nothing(tmp_path):
    def add(journal):
        values = {"loss_w_m": 104.0, "loss_w_m_u95": 12.0}
        journal.append_result(Result("pipe", "p", 0, 10**9, "ok", values=values))
        journal.append_result(Result("pipe", "p", 0, 2 * 10**9, "no-wave", "Flat."))

    (alert,) = await alerts_after(tmp_path, {"watch": "p.loss_w_m", "above": 100}, add)
    assert alert["state"] == "raised"
    assert "104 ± 12, above its limit of 100" in alert["message"]
    assert "not certain" in alert["message"]
