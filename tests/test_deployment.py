"""The manual, followed to the letter."""

import os
import re
import secrets
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest
from django.test import Client

from tests.support import debian
from tests.support.installation import COMMAND, Installation

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
SETTINGS = {"INDEXLEDGER_SECRET_KEY": secrets.token_hex(32), "INDEXLEDGER_HOSTS": "127.0.0.1"}


def test_the_tutorial_on_debians_servers_as_a_role_that_cannot_alter_the_triggers(tmp_path):
    if not ((debian.POSTGRES and debian.REDIS) or os.environ.get("CI")):
        pytest.skip("Debian's postgresql and redis-server are not installed")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    script = "".join(blocks).replace("port=8000", f"port={debian.free_port()}")
    path = f"{Path(COMMAND).parent}:{os.environ['PATH']}"
    with (
        debian.debian_servers() as (url_for, redis),
        Installation(tmp_path / "home", REDIS_URL=redis, PATH=path, **SETTINGS) as installation,
    ):
        del installation.environment["INDEXLEDGER_ADDRESS"]
        installation.environment["DATABASE_URL"] = url_for("indexledger")
        installation.run("init", "--grant-to", "indexledger_app")
        check = ["manage", "check", "--deploy", "--database", "default", "--fail-level", "WARNING"]
        assert "can switch off the ledger's triggers" in installation.attempt(*check).stderr

        installation.environment["DATABASE_URL"] = url_for("indexledger_app")
        assert "no issues" in installation.run(*check)
        shell = installation.start(
            "bash", "-ec", script, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        printed = shell.communicate(timeout=200)[0]
        assert shell.returncode == 0, printed
        assert {"2024-01-03,306.00", "320.00", "2024-01-04,311.00,2"} <= set(printed.splitlines())
        assert printed.count("Verified") >= 2

        with psycopg.connect(url_for("indexledger_app"), autocommit=True) as application:
            for statement in (
                "ALTER TABLE ledger_event DISABLE TRIGGER immutable",
                "DROP TRIGGER immutable ON ledger_blob",
                "DROP FUNCTION ledger_refuse_change CASCADE",
                "SET session_replication_role = replica",
                "DELETE FROM ledger_event",
            ):
                with pytest.raises(psycopg.errors.InsufficientPrivilege):
                    application.execute(statement)


@pytest.mark.parametrize(
    ("command", "missing"),
    [
        ([COMMAND, "serve", "--port", "0"], "INDEXLEDGER_SECRET_KEY"),
        ([sys.executable, "-m", "gunicorn", "--check-config", "administration.site.wsgi"], "INDEXLEDGER_HOSTS"),
        ([sys.executable, "-m", "celery", "--app", "administration.site.celery", "worker"], "INDEXLEDGER_HOSTS"),
    ],
)
def test_with_an_outside_database_a_missing_setting_stops_the_start(tmp_path, command, missing):
    outside = {"DATABASE_URL": f"postgresql:///none?host={tmp_path}", "REDIS_URL": f"unix://{tmp_path}/none"}
    environment = Installation(tmp_path, **outside, **SETTINGS | {missing: ""}).environment
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert done.returncode != 0
    assert f"Set {missing}" in done.stderr
    assert "Traceback" not in done.stderr


def test_pages_allow_no_other_origin_and_no_inline_script(ledger):
    for address in ("/admin/login/", "/public/", "/api/v1/docs/"):
        policy = dict(part.split(" ", 1) for part in Client().get(address)["Content-Security-Policy"].split("; "))
        assert policy["default-src"] == "'self'"
        assert "'unsafe-inline'" not in policy["script-src"]


def test_every_setting_is_in_the_table():
    sources = (file.read_text() for file in (ROOT / "administration").rglob("*.py"))
    used = {name for source in sources for name in re.findall(r"INDEXLEDGER_[A-Z_]+", source)} - {"INDEXLEDGER_TESTING"}
    table = (ROOT / "docs/settings.md").read_text()
    assert len(used) > 15
    assert [name for name in sorted(used) if f"`{name}" not in table] == []
