import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest
from celery import current_app
from django.db import connection
from django.utils import timezone
from hypothesis import HealthCheck, Phase
from hypothesis import settings as hypothesis_settings
from psycopg.conninfo import make_conninfo

from administration.indices.runs.verifying import verify
from administration.site import environment, startup
from administration.web.redis_client import redis_client, redis_key
from tests.support.installation import Installation
from tests.support.people import committee_and_staff

hypothesis_settings.register_profile(
    "seeded",
    phases=[Phase.explicit, Phase.generate],
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")

GUARDED_TABLES = ("ledger_event", "ledger_blob", "ledger_head")


def pytest_make_parametrize_id(val, argname):
    """An archive holds the time at which it was made, and every worker must give a test the same name."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_modifyitems(items):
    """`make test-fast` leaves out the tests that start a browser, a worker or the command, or that run a live book."""
    fixtures, folders = {"installation", "embedded", "people", "now"}, ("browser", "faults", "governance")
    for item in items:
        if fixtures & {*item.fixturenames} or item.path.parent.name in folders:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """Real servers: the embedded ones, unless DATABASE_URL and REDIS_URL name others."""
    startup.start_services()
    flush = connection.ops.sql_flush

    def flush_past_the_triggers(*arguments, **options):
        disable = [f"ALTER TABLE {table} DISABLE TRIGGER immutable" for table in GUARDED_TABLES]
        return [*disable, *flush(*arguments, **options), *(each.replace("DISABLE", "ENABLE") for each in disable)]

    connection.ops.sql_flush = flush_past_the_triggers
    yield
    startup.stop_services(environment.home())
    shutil.rmtree(environment.home())


@pytest.fixture
def home(tmp_path, settings):
    """Each test's ledger has its own key and checkpoints."""
    home = tmp_path / "the home"
    settings.HOME, settings.SIGNING_KEY_FILE = home, home / "signing.key"
    settings.INBOX = home / "inbox"
    folders = {"default": "files", "checkpoints": "checkpoints", "clients": "clients"}
    settings.STORAGES = settings.STORAGES | {
        name: {**settings.STORAGES[name], "OPTIONS": {"location": home / folder}} for name, folder in folders.items()
    }
    return home


@pytest.fixture
def ledger(db, home, settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]


@pytest.fixture
def installation(transactional_db, home):
    """Real processes on the test's own database."""
    current_app.control.purge()  # A restore rewinds the ids, so an earlier test's message could name a job of this one.
    database = make_conninfo(environment.database_url(), dbname=connection.settings_dict["NAME"])
    with Installation(home, DATABASE_URL=database, REDIS_URL=environment.redis_url()) as installed:
        yield installed


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("INDEXLEDGER_REFERENCE_DATA")
    if not folder:
        pytest.skip("INDEXLEDGER_REFERENCE_DATA is not set; the rulebooks' cases and real market data are not ours")
    assert Path(folder, "cases").is_dir(), f"INDEXLEDGER_REFERENCE_DATA is {folder}, which has no cases"
    return Path(folder).resolve()


@pytest.fixture
def now(ledger, monkeypatch, settings):
    """The platform's clock. `now("2024-01-02 17:30")` sets it, in UTC."""

    def set_to(text):
        moment = datetime.fromisoformat(str(text)).replace(tzinfo=UTC)
        monkeypatch.setattr(timezone, "now", lambda: moment)
        return moment

    settings.SESSION_COOKIE_AGE = 10**9
    set_to("2024-01-01 18:00")
    for key in redis_client().scan_iter(redis_key("intraday:*")):
        redis_client().delete(key)
    return set_to


@pytest.fixture
def people(ledger):
    committee_and_staff()
    yield
    verify()


@pytest.fixture
def flat_prices(monkeypatch):
    """Closes that stand still for a week raise no finding."""
    monkeypatch.setenv("INDEXLEDGER_CHECK_STUCK_CLOSES", "99")
