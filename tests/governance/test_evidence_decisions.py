"""A pack shows who decided what, in members that `verify` checks against the proved events."""

import pytest
from pydantic import ConfigDict

from administration.closing.events import CloseSignedOff
from administration.indices.events import GateCheck, GateRecord
from administration.indices.models import Index
from administration.indices.runs.publishing import PendingRun, publish
from administration.indices.runs.replay import RunMarket, year_by_year
from administration.ingestion import intake
from administration.ledger.errors import TamperingError
from administration.ledger.log import Act, append, head_position
from administration.ledger.payloads import EVENT_TYPES, Payload
from administration.marketdata import sources
from administration.marketdata.models import Finding
from governance.evidence.verifying import verify_pack
from tests.support.books import OPERATOR, calculate, define, load
from tests.support.equities import INSTRUMENTS, equity, weights
from tests.support.governing import approve, go_live, take
from tests.support.markets import actions, closes, decrement, jan
from tests.support.packs import members_of, pack, rows_of, signed_again
from tests.support.people import committee_and_staff

SUMMARIES = ["sign-offs.csv", "gate.csv", "findings.csv", "choices.csv", "aliases.csv", "readings.csv"]


@pytest.fixture
def book(ledger):
    committee_and_staff()
    define(blocks=equity())
    define("rival", decrement('series = "C"'))
    load(instruments=INSTRUMENTS, prices=closes(A=[10], B=[20], C=[5]), weights=weights(d1="A .5 B .5"))
    calculate("test", "rival")


def test_sign_offs_and_standing_approvals(book):
    load(prices=closes(2, A=[10.2], B=[20], C=[5]))
    calculate("test", "rival")
    go_live("test", "rival")
    for index_id, day, level in (("test", 1, "100.00"), ("test", 2, "101.00"), ("rival", 2, "100.00")):
        signed = CloseSignedOff(index=index_id, level=level, state="", doubts="=A moved")
        append(signed, Act("second", "Checked"), index_id, jan(day))
    take("standing-approval", "test")
    approve()
    take("end-standing-approval", "test")
    verify_pack(file := pack())
    assert rows_of(file, "sign-offs.csv", "date", "act", "level", "doubts", "actor") == [
        ("2024-01-01", "signed off", "100.00", "'=A moved", "second"),
        ("2024-01-02", "signed off", "101.00", "'=A moved", "second"),
        ("", "standing approval given", "", "", "second"),
        ("", "standing approval ended", "", "", "operations"),
    ]
    assert b"rival" not in members_of(file)["events.jsonl"]
    assert [day for (day,) in rows_of(pack(start=jan(2)), "sign-offs.csv", "date") if day] == ["2024-01-02"]


def test_the_gates_results(book):
    load(prices=closes(2, A=[14], B=[20]))
    index = Index.named("test")
    market = RunMarket(index.definition, head_position())
    pending = PendingRun(
        index.current_definition, market, None, list(year_by_year(index.definition, None, market, jan(2)))
    )
    checks = [
        GateCheck(check="reconciliation", outcome="passed", detail=""),
        GateCheck(check="move", outcome="released", detail="It moved 20%"),
    ]
    run = publish(index, pending, OPERATOR, None, gate=[GateRecord(day=jan(2), checks=checks, signers=["one", "two"])])
    verify_pack(file := pack())
    assert rows_of(file, "gate.csv", "date", "run", "check", "outcome", "detail", "signers") == [
        ("2024-01-02", str(run.position), "reconciliation", "passed", "", "one; two"),
        ("2024-01-02", str(run.position), "move", "released", "It moved 20%", "one; two"),
    ]


def test_decisions_on_findings_about_its_own_data(book):
    load(prices=closes(2, A=[110], B=[20], C=[50]), actions=actions("2024-01-02,B,dividend,15"))
    found = {each.instrument: each for each in Finding.objects.all()}
    assert (found["A"].kind, found["B"].kind) == ("prices", "actions")
    intake.decide(found["A"].id, "replaced", Act("operations", "A slip of the vendor's"), 11)
    intake.decide(found["B"].id, "disregarded", Act("second", "It was never declared"))
    intake.decide(found["C"].id, "accepted", OPERATOR)
    calculate()
    assert verify_pack(file := pack()).not_shown == []
    assert rows_of(file, "findings.csv", "instrument", "message", "decision", "value", "actor", "reason") == [
        ("A", found["A"].message, "replaced", "11.0", "operations", "A slip of the vendor's"),
        ("B", found["B"].message, "disregarded", "", "second", "It was never declared"),
    ]


class Choice(Payload):
    """A pack knows these events only by their type's name, their cause, and their kinds and names."""

    model_config = ConfigDict(extra="allow")
    type_name, schema_version = "choice.made", 1


class Approval(Choice):
    type_name = "choice.approved"


def test_choices_that_concern_the_index_and_their_approvals(book, monkeypatch):
    cause = sources.configure("vendor", OPERATOR, priority=1).position
    with monkeypatch.context() as patch:
        for payload in (Choice, Approval):
            patch.setitem(EVENT_TYPES, payload.type_name, payload)
        made = {
            reason: append(Choice(kinds=kinds, names=names), Act("operations", reason), cause=cause).position
            for reason, kinds, names in [
                ("Its stock", ["actions"], ["A", "C"]),
                ("Every name", ["fx", "prices"], ["*"]),
                ("Another's stock", ["prices"], ["C"]),
                ("Another kind", ["rates"], ["*"]),
            ]
        }
        for reason in ("Its stock", "Another's stock"):
            append(Approval(), Act("second", f"Agreed: {reason}"), cause=made[reason])
        verify_pack(file := pack())
    listed = rows_of(file, "choices.csv", "chosen_event", "reason", "names", "approved_by")
    assert [row[1:] for row in listed if row[0] == str(cause) and row[1] in made] == [
        ("Its stock", "A; C", "second"),
        ("Every name", "*", ""),
    ]
    events = members_of(file)["events.jsonl"]
    assert (b"Another" in events, b"source.configured" in events) == (False, True)


def test_not_even_the_signer_can_alter_or_leave_out_a_readable_member(book):
    members = members_of(pack())
    for name in SUMMARIES:
        with pytest.raises(TamperingError, match=f"{name} is not what the events say"):
            verify_pack(signed_again(members | {name: members[name] + b"2024-01-01,signed off\n"}))
        with pytest.raises(TamperingError, match=f"{name} is missing"):
            verify_pack(signed_again({other: content for other, content in members.items() if other != name}))
