from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from hashlib import sha256
from threading import Barrier
from threading import Event as Flag

import pytest
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from administration.ledger import blobs, merkle
from administration.ledger.errors import ConflictError
from administration.ledger.log import head_position, position_at
from administration.ledger.models import Event
from administration.ledger.payloads import EVENT_TYPES, Payload, event_type, payload_of
from administration.ledger.verifying import first_fault
from calculation.errors import IndexLedgerError
from tests.support.notes import note


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE ledger_event SET actor = 'nobody'",
        "DELETE FROM ledger_event",
        "TRUNCATE ledger_event",
        "UPDATE ledger_blob SET size = 0",
        "DELETE FROM ledger_blob",
        "TRUNCATE ledger_blob",
        "DELETE FROM ledger_head",
    ],
)
def test_the_database_refuses_to_change_what_is_stored(ledger, statement):
    note("first")
    blobs.store(b"data")
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


def test_a_repeated_request_appends_nothing(ledger):
    assert note("first", key="k") == note("first", key="k")
    assert head_position() == 1


def test_the_same_key_with_other_content_is_an_error(ledger):
    note("first", key="k")
    with pytest.raises(ConflictError, match="already used for a different request"):
        note("second", key="k")


def test_concurrent_writers_leave_no_gap_and_a_reader_misses_nothing(transactional_db, home):
    writers, each, start, done = 6, 25, Barrier(6), Flag()

    def write(writer):
        start.wait()
        try:
            for number in range(each):
                with suppress(ZeroDivisionError), transaction.atomic():
                    note(f"{writer}-{number}")
                    if number % 5 == 0:
                        raise ZeroDivisionError
                note("raced", key=f"shared-{number}")
        finally:
            connection.close()

    def follow():
        seen = [0]
        try:
            while True:
                finished = done.is_set()
                seen += Event.objects.filter(position__gt=seen[-1]).order_by("position").values_list("pk", flat=True)
                if finished:
                    return seen[1:]
        finally:
            connection.close()

    with ThreadPoolExecutor(writers + 1) as pool:
        reader = pool.submit(follow)
        try:
            list(pool.map(write, range(writers)))
        finally:
            done.set()
    assert reader.result() == list(range(1, writers * 20 + each + 1))
    assert first_fault() is None


def test_recorded_time_never_runs_backwards(ledger, monkeypatch):
    first = note("first")
    monkeypatch.setattr(timezone, "now", lambda: first.recorded_at - timedelta(hours=1))
    assert note("second").recorded_at == first.recorded_at


def test_a_time_stands_for_the_last_position_recorded_by_then(ledger):
    first, _ = note("first"), note("second")
    assert position_at(first.recorded_at.isoformat()) == 1
    assert position_at("2000-01-01T00:00") == 0
    assert position_at(None) == position_at("2") == 2
    for unusable in ("3", "yesterday"):
        with pytest.raises(IndexLedgerError, match=unusable):
            position_at(unusable)


def test_an_old_payload_is_upcast_on_read_and_its_hash_still_holds(ledger, monkeypatch):
    stored = note("hello")
    monkeypatch.setitem(EVENT_TYPES, "test.noted", None)

    @event_type("test.noted", version=2)
    class Renamed(Payload):
        words: list[str]

        @classmethod
        def upcast(cls, content, version):
            return {"words": [content["text"]]}

    assert payload_of(stored) == Renamed(words=["hello"])
    assert first_fault() is None


def test_a_payload_from_a_later_version_is_refused(ledger):
    with pytest.raises(IndexLedgerError, match="upgrade"):
        payload_of(Event(position=1, type="test.noted", schema_version=9, payload="{}"))


def test_the_tree_is_that_of_rfc_9162():
    def by_definition(leaves):
        if len(leaves) < 2:
            return sha256(b"\0" + leaves[0] if leaves else b"").digest()
        split = 1 << (len(leaves) - 1).bit_length() - 1
        return sha256(b"\1" + by_definition(leaves[:split]) + by_definition(leaves[split:])).digest()

    frontier, leaves = merkle.Frontier(), []
    for number in range(40):
        assert frontier.root == by_definition(leaves)
        leaves.append(bytes([number]))
        frontier.append(merkle.leaf_hash(leaves[-1]))
