import threading

from django.db import connection

from administration.ledger.log import append, head_position
from administration.marketdata.events import DiscretionUsed
from tests.support.books import OPERATOR, load
from tests.support.closing import beat, launch
from tests.support.installation import Installation
from tests.support.markets import closes
from tests.support.people import account


def test_a_backup_of_a_running_installation_restores_and_verifies(installation, tmp_path):
    def write():
        while not done.wait(0.01):
            append(DiscretionUsed(description="Meanwhile"), OPERATOR)
        connection.close()

    account("operations")
    load(prices=closes(A=[10]))
    launch()
    load(prices=closes(2, A=[11]))
    beat(files=True)
    done, before, file = threading.Event(), head_position(), tmp_path / "backup.zip"
    (writer := threading.Thread(target=write)).start()
    installation.run("backup", "--out", file)
    done.set()
    writer.join()
    assert file.stat().st_mode & 0o077 == 0
    assert "is not empty" in installation.attempt("restore", file).stderr

    with Installation(tmp_path / "another") as another:
        try:
            another.run("restore", file)
            assert before < int(another.run("verify").split()[1].replace(",", "")) <= head_position()
            assert another.run("levels", "test").endswith("2024-01-02,110.00,1\n")
            assert (another.home / "clients/test/2024-01-02/v1/manifest.json").exists()
            another.run("account", "add", "second")  # Its sequences go on, and its key still signs.
        finally:
            another.run("stop")
