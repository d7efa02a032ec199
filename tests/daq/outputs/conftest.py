from contextlib import closing

import pytest
import trustme

from daq.health.counters import OutputHealth
from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.outputs.delivery import deliver


@pytest.fixture
def journal(tmp_path):
    with closing(Journal(tmp_path, "site", create=True)) as journal:
        yield journal


@pytest.fixture
def send(journal, tmp_path):
    """Deliver one round to an output, and return its health."""
    with closing(ThreadedJournal(Journal(tmp_path, "site"))) as threaded:

        async def send(output):
            health = OutputHealth(output.streams)
            await deliver(threaded, output, health)
            return health

        yield send


@pytest.fixture
def certificates(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    for name, identity in (("server", "127.0.0.1"), ("client", "box.example")):
        issued = authority.issue_cert(identity)
        issued.cert_chain_pems[0].write_to_path(tmp_path / f"{name}.pem")
        issued.private_key_pem.write_to_path(tmp_path / f"{name}.key")
    return tmp_path
