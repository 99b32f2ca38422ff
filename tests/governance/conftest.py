import re
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from django.urls import reverse

from administration.accounts import managing, tokens
from administration.accounts.models import Grant, User
from administration.indices.models import Index, Run
from administration.indices.runs.verifying import verify
from administration.ingestion import intake
from administration.ledger.log import Act, head_position
from administration.ledger.models import Job
from administration.marketdata import entries
from administration.marketdata.models import Choice, Finding, Load
from administration.publication.issuing import issue_files
from administration.publication.models import Notice
from administration.publication.sheets import EndOfDayFiles
from governance.approvals.committees import declare_conflict
from governance.selection import submitting
from tests.support.books import OPERATOR, define, load
from tests.support.crawling import routes
from tests.support.equities import equity
from tests.support.governing import STATEMENT, last_case, take
from tests.support.markets import actions
from tests.support.people import account, seat, staff_and_party
from tests.support.selections import MARCH, accepted, launch, prices, submit, trade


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
def waiting(lloyd):
    """Lloyd's shares are fixed but not announced, and a second submission waits."""
    seat("committee-member")
    for role in ("data-client", "account-administrator"):
        account(role)
    define("rival", equity())
    account("rival", "submitter", "rival")
    managing.grant("rival", "approver", "rival", OPERATOR)
    fixed = accepted(submit())
    trade(MARCH, "2024-03-04")
    submitting.send_message(fixed, "NEWCOMER at 0.03125, as agreed", Act("submitter"))
    return fixed, submit()


@pytest.fixture
def addresses(waiting):
    submission = waiting[1]
    load(prices=prices("2024-03-05", "2024-03-05", S02=1000), actions=actions("2024-03-20,S02,dividend,1"))
    intake.enter(entries.closure("XPAR", date(2024, 6, 3)), OPERATOR)
    tokens.issue(client := User.named("data-client"), "A token", "read", 1)
    take("statement", "lloyd-tr", **STATEMENT)
    take("review", "lloyd-tr", "committee-member")
    take("open-correction", "lloyd-tr")
    take("make-public", "lloyd-tr")
    issue = issue_files(EndOfDayFiles(Index.named("lloyd-tr"), date(2024, 3, 4), head_position()), None)
    things = {
        "choice": Choice.objects.latest("position").position,
        "^file$|issue": issue.position,
        "case": last_case().position,
        "notice": Notice.objects.get().position,
        "submission|^announce$": submission.position,
        "proposal|vote": submitting.proposals_of(submission)[0].position,
        "conflict": declare_conflict("lloyd", Act("committee-member", "Shares")).position,
        "load|^withdraw$": Load.objects.latest("position").position,
        "run": Run.objects.latest("position").position,
        "job": Job.objects.filter(subject="lloyd-tr").latest("pk").pk,
        "finding": Finding.objects.earliest("pk").pk,
        "role": Grant.objects.get(account="data-client").position,
        "token": client.tokens.get().pk,
        "index": "lloyd-tr",
        "event": submission.position,
    }
    fixed = {"index_id": "lloyd-tr", "family_id": "lloyd", "day": MARCH, "date": MARCH, "what": "password"}
    fixed |= {"uidb64": "x", "token": "x", "letter": "a"}
    names = {"review-list": "emerging_markets", "step": "complain", "case-step": "remark", "index-step": "suspend"}
    names |= {"file": "pro-forma.csv", "issue-file": "pro-forma.csv"}

    def address(name, pattern):
        thing = next((value for words, value in things.items() if re.search(words, name)), None)
        known = fixed | {"name": names.get(name.removeprefix("api-"), "data-client")}
        return reverse(name, kwargs={key: known.get(key, thing) for key in pattern.pattern.regex.groupindex})

    return {name: address(name, pattern) for name, pattern in routes()}
