from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from administration.indices.verifying import verify
from governance.selection import submitting
from tests.support.people import committee_and_staff, staff_and_party
from tests.support.selections import launch


@pytest.fixture
def clock(monkeypatch):
    """When submissions arrive: at first, the day before March's Selection Day."""
    clock = SimpleNamespace(time=datetime(2024, 2, 29, 12, tzinfo=UTC), now=lambda: clock.time)
    monkeypatch.setattr(submitting, "timezone", clock)
    return clock


@pytest.fixture
def lloyd(ledger, clock):
    staff_and_party()
    launch()
    yield
    verify()


@pytest.fixture
def people(ledger):
    committee_and_staff()
    yield
    verify()
