"""Whoever manages accounts must not become their own second pair of eyes."""

import re
from datetime import date

import pytest
from django.test import Client
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from administration.accounts import confirming, managing
from administration.accounts.models import User
from administration.indices.models import Index
from administration.indices.runs.verifying import verify
from administration.ledger.log import Act
from administration.ledger.models import Event
from administration.web.access import ForbiddenError
from governance.approvals import committees
from governance.approvals.models import Proposal
from governance.lifecycle.going_live import propose_going_live
from tests.support.books import OPERATOR, calculate, define, load, work_off
from tests.support.governing import STATEMENT, go_live, take
from tests.support.markets import closes
from tests.support.people import INSTALLER, account, client_of, seat

COMPLIANCE = Act("compliance", "Called the owner")


@pytest.fixture
def firm(ledger):
    """The operator also administers accounts."""
    account("operations")
    managing.grant("operations", "account-administrator", "", INSTALLER)
    account("compliance")
    define()
    load(prices=closes(A=[10, 11]))
    calculate()
    take("statement", "test", **STATEMENT)
    yield
    verify()


@pytest.fixture
def proposal(firm):
    seat("chair", "member", "deputy", quorum=2)
    return propose_going_live("test", date(2024, 1, 2), OPERATOR)


def post(client, route, **body):
    return client.post(f"/api/v1/{route}/", body, "application/json")


def vote(client, proposal, approves=True):
    return post(
        client, f"proposals/{proposal.position}/vote", version=proposal.version, approves=approves, reason="Read"
    )


def confirm(who, name):
    client = client_of(who)
    version = client.get(f"/api/v1/accounts/{name}/").json()["unconfirmed_changes"][-1]["position"]
    return post(client, f"accounts/{name}/confirm", version=version, reason="Called the owner")


def log_in_from_link(name, mail):
    client, password = Client(), "a password of my own"
    link = re.search(r"/admin/password/reset/\S+", mail.body)[0]
    client.post(client.get(link).url, dict.fromkeys(["new_password1", "new_password2"], password))
    client.post("/admin/login/", {"username": name, "password": password})
    client.get("/admin/two-factor/")
    client.post("/admin/two-factor/", {"code": f"{totp(TOTPDevice.objects.get(user__username=name).bin_key):06}"})
    assert client.get("/api/v1/me/").json()["name"] == name
    return client


def test_an_operator_who_takes_over_a_members_account_cannot_cast_the_deciding_vote(proposal, mailoutbox):
    TOTPDevice.objects.create(user=User.named("member"))
    assert vote(client_of("chair"), proposal).json()["status"] == "open"
    work_off()
    mailoutbox.clear()
    operator = client_of("operations")
    post(operator, "accounts/member/email", email="mine@example.invalid")
    for change in ("second-factor", "password"):
        post(operator, "accounts/member/change", change=change)
    as_member = log_in_from_link("member", mailoutbox[0])

    refused = vote(as_member, proposal)
    assert (refused.status_code, "suspended" in refused.json()["message"]) == (403, True)
    assert (Index.named("test").is_draft, proposal.votes.count()) == (True, 1)
    assert confirm("operations", "member").status_code == 403

    recorded = Event.objects.filter(type="account.changed", actor="operations").order_by("position")
    assert [(each.content["change"], each.content["old"], each.content["new"]) for each in recorded] == [
        ("email changed", "member@example.invalid", "mine@example.invalid"),
        ("second factor reset", "an authenticator app", "none"),
        ("password link sent", "", "mine@example.invalid"),
    ]
    work_off()
    warnings = [mail.body for mail in mailoutbox if mail.to == ["member@example.invalid"]]
    assert len(warnings) == 2
    assert "from member@example.invalid to mine@example.invalid" in warnings[0]
    assert "second factor reset" in warnings[1]
    assert [mail.to for mail in mailoutbox if "To confirm" in mail.subject] == [["compliance@example.invalid"]] * 2


@pytest.mark.parametrize(
    "address, form",
    [("email/", {"email": "new@example.invalid"}), ("change/second-factor/", {})],
    ids=["email", "factor"],
)
def test_a_change_on_the_pages_suspends_votes_until_a_different_person_confirms_it(proposal, address, form):
    account("account-administrator")  # who has no hand in the proposal
    vote(client_of("chair"), proposal)
    client_of("account-administrator").post(f"/admin/accounts/member/{address}", form)
    member, compliance = client_of("member"), client_of("compliance")
    assert vote(member, proposal).status_code == 403
    assert "votes of member are suspended" in member.get(f"/admin/approvals/{proposal.position}/").text
    version = compliance.get("/admin/accounts/member/confirm/").context["form"]["version"].value()
    compliance.post("/admin/accounts/member/confirm/", {"reason": "Called the owner", "version": version})
    assert (vote(member, proposal).json()["status"], Index.named("test").stage) == ("approved", "live")


def test_a_password_link_to_the_owners_own_address_suspends_nothing(proposal, mailoutbox):
    managing.create("namesake", "member@example.invalid", INSTALLER)
    post(client_of("operations"), "accounts/member/change", change="password")
    assert [mail.to for mail in mailoutbox] == [["member@example.invalid"]]
    assert vote(client_of("member"), proposal).status_code == 200


def test_an_account_that_the_proposer_created_is_no_second_person_until_confirmed(firm):
    go_live("test")
    operator = client_of("operations")
    post(operator, "accounts", name="second", email="second@example.invalid")
    post(operator, "accounts/second/grant", role="operations", reason="Joined")
    take("suspend", "test")
    proposal = Proposal.objects.get()
    refused = vote(client_of("second"), proposal)
    assert (refused.status_code, "operations created or recovered" in refused.json()["message"]) == (403, True)
    assert confirm("compliance", "second").json()["unconfirmed_changes"] == []
    assert (vote(client_of("second"), proposal).json()["status"], Index.named("test").stage) == (
        "approved",
        "suspended",
    )


def test_a_member_cannot_vote_twice_through_an_account_of_their_own_making(firm):
    account("chair", "committee-member")
    managing.create("member", "member@example.invalid", Act("chair"))
    managing.grant("member", "committee-member", "", Act("chair"))
    committees.form_committee("Oversight", "", ["chair", "member"], 2, COMPLIANCE)
    proposal = propose_going_live("test", date(2024, 1, 2), OPERATOR)
    assert [vote(client_of(name), proposal).status_code for name in ("member", "chair")] == [200, 403]


def test_suspending_a_member_does_not_sink_a_proposal(proposal):
    managing.reset_second_factor("member", OPERATOR)
    assert vote(client_of("deputy"), proposal, approves=False).json()["status"] == "open"
    confirming.confirm("member", COMPLIANCE)
    assert [vote(client_of(name), proposal).json()["status"] for name in ("chair", "member")] == ["open", "approved"]


def test_a_suspended_vote_counts_again_once_confirmed_even_if_nobody_is_left_to_vote(firm):
    seat("chair", "member", quorum=2)
    proposal, chair = propose_going_live("test", date(2024, 1, 2), OPERATOR), client_of("chair")
    page = f"/admin/approvals/{proposal.position}/"
    vote(client_of("member"), proposal)
    managing.reset_second_factor("member", OPERATOR)
    assert vote(chair, proposal).json()["status"] == "open"
    assert (vote(chair, proposal).status_code, "Count the votes again" in chair.get(page).text) == (409, False)
    confirming.confirm("member", COMPLIANCE)
    assert "Count the votes again" in chair.get(page).text
    assert vote(chair, proposal, approves=False).status_code == 409
    assert (vote(chair, proposal).json()["status"], proposal.votes.count()) == ("approved", 2)


def test_nobody_ends_their_own_conflict_through_an_account_of_their_own_making(firm):
    conflict = committees.declare_conflict("test", OPERATOR)
    managing.create("auditor", "auditor@example.invalid", OPERATOR)
    with pytest.raises(ForbiddenError, match="unconfirmed"):
        committees.end_conflict(conflict.position, Act("auditor", "Sold"))
