import json

import pytest

from administration.ledger.checkpoints import seal
from administration.ledger.errors import TamperingError
from administration.ledger.leaves import hash_of
from administration.ledger.merkle import Frontier
from administration.ledger.models import Event, Head
from administration.ledger.rebuilding import rebuild
from administration.ledger.verifying import first_fault
from tests.support.books import as_owner, load
from tests.support.markets import closes
from tests.support.notes import note

SWAP = [f"UPDATE ledger_event SET position = {new} WHERE position = {old}" for old, new in ((4, 99), (5, 4), (99, 5))]
ATTACKS = {
    "payload edited": (["""UPDATE ledger_event SET payload = '{"text":"forged"}' WHERE position = 5"""], 5),
    "actor edited": (["UPDATE ledger_event SET actor = 'compliance' WHERE position = 2"], 2),
    "backdated": (["UPDATE ledger_event SET recorded_at = '2001-01-01' WHERE position = 7"], 7),
    "removed": (["DELETE FROM ledger_event WHERE position = 3"], 3),
    "swapped": (SWAP, 4),
    "cut short": (["DELETE FROM ledger_event WHERE position > 5"], 6),
    "emptied": (["TRUNCATE ledger_event"], 1),
}


@pytest.fixture
def sealed(ledger):
    for number in range(1, 9):
        note(str(number))
        if number in (3, 8):
            seal()
    assert first_fault() is None


def rehash():
    frontier = Frontier()
    for event in Event.objects.order_by("position"):
        as_owner(f"UPDATE ledger_event SET position = {frontier.size + 1} WHERE position = {event.position}")
        event.position = frontier.size + 1
        Event.objects.filter(position=event.position).update(leaf_hash=hash_of(event).hex())
        frontier.append(hash_of(event))
    Head.objects.update(size=frontier.size, frontier=frontier.to_hex())


@pytest.mark.parametrize("covered_up", [False, True], ids=["as it is", "with every hash redone"])
@pytest.mark.parametrize("attack", ATTACKS)
def test_verify_names_the_first_bad_position(sealed, attack, covered_up):
    statements, position = ATTACKS[attack]
    as_owner(*statements)
    if covered_up:
        rehash()
    assert first_fault().position == position


def test_a_rewritten_history_is_neither_signed_nor_rebuilt_from(sealed):
    as_owner(*ATTACKS["payload edited"][0])
    rehash()
    note("more")
    with pytest.raises(TamperingError, match="does not extend the last"):
        seal()
    with pytest.raises(TamperingError, match="first bad position is 5"):
        rebuild()


def test_a_forged_checkpoint_is_refused(sealed, home):
    file = max((home / "checkpoints").iterdir())
    file.write_text(json.dumps(json.loads(file.read_text()) | {"signed_at": "2001-01-01T00:00:00+00:00"}))
    with pytest.raises(TamperingError, match="not signed by this installation's key"):
        first_fault()


@pytest.mark.parametrize("statement", ["UPDATE ledger_blob SET compressed = 'x'", "DELETE FROM ledger_blob"])
def test_a_changed_or_missing_blob_is_a_fault_of_its_event(sealed, statement):
    position = load(prices=closes(A=[1]))
    as_owner(statement)
    assert first_fault().position == position


def test_the_signing_key_is_private(sealed, home):
    assert (home / "signing.key").stat().st_mode & 0o777 == 0o600
