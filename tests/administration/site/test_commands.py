"""The installed command, as a user runs it."""

import re
from urllib.request import urlopen

import pytest

from administration.site.environment import socket_folder
from tests.support.books import as_owner, calculate, define, load
from tests.support.installation import Installation
from tests.support.markets import closes, decrement, toml


@pytest.fixture
def embedded(tmp_path):
    """Under a folder that only its owner can enter, with a space and a quote in the path."""
    with Installation(tmp_path / "it's a long path to the home" / ("x" * 60)) as installation:
        yield installation
    installation.run("stop")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/prices.csv").write_text(closes(A=[10, 11]))
    (tmp_path / "test.toml").write_text(toml(decrement()))
    return tmp_path


def test_the_main_job_on_the_embedded_services(embedded, folder):
    mode = folder.stat().st_mode
    assert "indexledger init" in embedded.attempt("calculate").stderr
    embedded.run("init")
    embedded.run("define", folder / "test.toml")
    embedded.run("load", folder / "data")
    embedded.run("calculate")
    first = embedded.attempt("levels", "test")
    assert first.stdout == "date,level,version\n2024-01-01,100.00,1\n2024-01-02,110.00,1\n"

    embedded.run("stop")
    (folder / "fix.csv").write_text(closes(2, A=[12]))
    embedded.run("load", folder / "fix.csv", "--kind", "prices", "--calculate")
    embedded.run("rebuild")
    assert embedded.run("levels", "test").endswith("2024-01-02,120.00,2\n")
    assert embedded.run("levels", "test", "--known-at", first.stderr.split()[-1]) == first.stdout
    assert embedded.run("verify") == "Verified 8 events, 8 of them under a signed checkpoint, and replayed 2 runs\n"
    assert folder.stat().st_mode == mode


def test_backtest_starts_no_service(embedded, folder):
    printed = embedded.run("backtest", folder / "test.toml", folder / "data", "--start", "2024-01-02")
    assert printed == "date,level\n2024-01-02,100.00\n"
    assert not embedded.home.exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["backtest", "nothing", "data"], "nothing is neither a file nor a built-in index"),
        (["backtest", "us1500-pr", "data"], "No close for .US500 on or before 2006-05-08"),
        (["backtest", "test.toml", "data", "--through", "soon"], "'soon' is not a date"),
        (["load", "test.toml"], "give --kind"),
    ],
)
def test_a_failure_names_its_cause(embedded, folder, monkeypatch, arguments, cause):
    monkeypatch.chdir(folder)
    if arguments[0] == "load":
        embedded.run("init")
    done = embedded.attempt(*arguments)
    assert (done.returncode != 0, done.stdout) == (True, "")
    assert cause in done.stderr


def test_verify_fails_with_the_position(installation):
    define()
    load(prices=closes(A=[10]))
    calculate()
    as_owner("UPDATE ledger_event SET reason = 'forged' WHERE position = 2")
    done = installation.attempt("verify")
    assert done.returncode == 1
    assert "first bad position is 2" in done.stderr


def test_the_demo_is_kept_apart_stops_on_ctrl_c_and_is_reused(embedded):
    embedded.environment["DATABASE_URL"] = "postgresql:///real?host=/nonexistent"
    demo = Installation(embedded.home / "demo")

    def visit(first):
        process, address = embedded.serve("demo")
        password = re.search(r"Password: (\S{12,})", process.stdout.readline() + process.stdout.readline())[1]
        with urlopen(address) as page:
            assert b"synthetic" in page.read()
        assert not first or "Verified" in demo.run("verify")
        levels = demo.run("levels", "us1500-tr")
        embedded.end(process)
        assert process.returncode == 0
        assert not any(socket_folder(demo.home, service).exists() for service in ("postgres", "broker"))
        return password, levels

    (password, levels), (same_password, later_levels) = visit(True), visit(False)
    assert password == same_password
    assert later_levels.startswith(levels)  # Its simulated vendor may have delivered a close meanwhile.
    assert not (embedded.home / "postgres").exists()
