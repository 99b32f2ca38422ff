"""Every route, as everybody. Who may use what is written here by hand, so a new route fails until it is listed."""

import re
from types import SimpleNamespace

import pytest
from django.db import transaction
from django.http import HttpResponse
from django.test import Client

from administration.accounts.models import User
from administration.ledger.models import Event
from administration.marketdata.models import Load
from administration.web import middleware
from governance.cases.models import Case
from governance.cases.steps import STEPS
from governance.selection import submitting
from tests.support.books import OPERATOR
from tests.support.crawling import crawl, routes
from tests.support.governing import take
from tests.support.people import account, client_of
from tests.support.selections import MARCH

OPERATIONS, COMPLIANCE, MANAGER = {"operations"}, {"compliance"}, {"account-administrator"}
STAFF, PARTY = OPERATIONS | COMPLIANCE, {"submitter", "approver"}
INSIDERS = STAFF | PARTY | {"committee-member"}
READERS = INSIDERS | {"data-client"}
RIVAL = {"rival"}  # a submitter and approver for another family
ACCOUNTS = READERS | MANAGER | RIVAL

# Who may read, who may post, and the routes. Those about one thing are tried on Lloyd's.
RULES = [
    (ACCOUNTS | {"anonymous"}, None, "admin:login admin_password_reset password_reset_confirm api-schema api-docs"),
    (
        ACCOUNTS | {"anonymous"},
        None,
        """health readiness public-indices public-notices public-feed public-notice public-index public-history
        public-factsheet public-statement api-public-indices api-public-index api-public-levels api-public-factsheet
        api-public-notices""",
    ),
    (ACCOUNTS, None, "api-me api-new-token api-revoke-my-token"),
    (MANAGER | COMPLIANCE, MANAGER, "api-account-list api-account-detail"),
    (
        MANAGER,
        None,
        "api-account-grant api-account-revoke api-account-email api-account-change api-account-revoke-token",
    ),
    (READERS | RIVAL, None, "search api-search latest-values api-latest-values api-issue-list api-notice-feed"),
    (READERS, OPERATIONS, "history api-versions"),
    (READERS, None, "intraday api-intraday index-notices files file api-issue-detail api-issue-file"),
    (STAFF, OPERATIONS, "close"),
    (STAFF, OPERATIONS, "intraday-checks api-doubted-ticks api-held-levels"),
    (OPERATIONS, None, "mark-erroneous api-mark-erroneous api-confirm-tick api-release-level"),
    (STAFF, OPERATIONS, "choices choice api-choice-list api-choice-detail"),
    (OPERATIONS, None, "api-choice-approve"),
    (STAFF, None, "today api-closes instrument api-instrument metrics api-event-feed"),
    (OPERATIONS, None, "retry-close api-retry-close api-sign-off api-ticks api-review-list"),
    (ACCOUNTS, None, "home admin:index admin:search admin:logout admin:password_change two-factor my-account"),
    (MANAGER | COMPLIANCE, None, "confirm-account api-account-confirm"),
    (COMPLIANCE, None, "segregation api-segregation"),
    ({"data-client"}, None, "revoke-my-token"),
    (MANAGER | COMPLIANCE, MANAGER, "accounts account"),
    (MANAGER, None, "add-account account-email change-account revoke-role revoke-token"),
    (READERS | RIVAL, OPERATIONS, "indices api-index-list"),
    (
        READERS,
        OPERATIONS,
        """index levels-csv level methodology composition composition-csv adjustments selections schedule
        api-index-detail api-level-list api-level-detail api-composition api-adjustments api-selection api-schedule""",
    ),
    (
        STAFF,
        OPERATIONS,
        """events event discretion jobs job loads load load-file actions closures findings finding sources runs
        run api-event-list api-event-detail api-job-list api-job-detail api-run-list api-run-detail api-load-list
        api-load-detail api-load-file api-finding-list api-finding-detail api-source-list api-actions api-closures""",
    ),
    (
        OPERATIONS,
        None,
        """retry-job calculate extraordinary-rebalance announce-action amend-action cancel-action announce-closure
        withdraw edit-source define upload go-live review-list announce api-job-retry api-index-calculate
        api-load-preview api-load-withdraw api-finding-decide api-rebalances api-amend-action api-cancel-action
        api-backtests api-go-live
        return-submission api-submission-return api-submission-announce""",
    ),
    (INSIDERS | RIVAL, None, "proposals committees api-proposal-list api-conflict-list"),
    (INSIDERS | RIVAL, COMPLIANCE, "api-committee-list"),
    (STAFF | PARTY, None, "proposal vote api-proposal-detail api-proposal-vote"),  # a ballot is then checked itself
    ({"submitter"}, None, "withdraw-proposal api-proposal-withdraw"),
    (COMPLIANCE, None, "form-committee end-conflict api-conflict-end"),
    (STAFF | PARTY | RIVAL, None, "portal api-submission-list"),
    (
        STAFF | PARTY,
        OPERATIONS | PARTY,
        """family selection-template submission submission-file api-family api-selection-template
        api-submission-detail api-submission-file api-submission-messages""",
    ),
    ({"submitter"}, None, "submit api-check api-submit"),
    (ACCOUNTS, None, "cases api-case-list step api-step"),  # the step of a complaint
    (READERS | RIVAL, None, "notices api-notice-list api-checkpoint"),
    (READERS, None, "notice api-notice-detail statement api-statement"),
    (STAFF, None, "versions register api-register evidence api-evidence"),
    (STAFF | {"committee-member"}, None, "compliance records oversight api-records api-duties api-takeover"),
    (STAFF | {"committee-member"}, None, "case api-case-detail api-case-pdf case-step api-case-step"),  # of a remark
    (OPERATIONS, None, "index-step api-index-step"),  # of a suspension
]
EXPECTED = {name: {"get": read, "post": write or read} for read, write, names in RULES for name in names.split()}


def test_every_route_declares_a_rule_and_is_listed_here():
    assert sorted(name for name, _ in routes()) == sorted(EXPECTED)
    for name, pattern in routes():
        assert hasattr(pattern.callback, "rule") or hasattr(getattr(pattern.callback, "cls", None), "rule"), name


def answer(client, method, address):
    with transaction.atomic():
        response = getattr(client, method)(address)
        transaction.set_rollback(True)
    return response


@pytest.fixture
def bare_refusals(monkeypatch):
    """Drawing the frame around thousands of refusals would take most of the time."""
    monkeypatch.setattr(
        middleware, "render_page", lambda *_, status, **context: HttpResponse(str(context), status=status)
    )


@pytest.mark.slow
def test_every_route_with_every_role(addresses, bare_refusals):
    action = "&ex_date=2024-03-20&instrument=S02&type=dividend"
    faults, clients = [], {who: client_of(who) for who in ACCOUNTS} | {"anonymous": Client()}
    for name, address in sorted(addresses.items(), key=lambda item: item[0] == "admin:logout"):
        for method, allowed in EXPECTED[name].items():
            answers = {
                who: answer(client, method, f"{address}?date={MARCH}&id=S02" + action * name.endswith("-action"))
                for who, client in clients.items()
            }
            if any(each.status_code == 405 for each in answers.values()):
                # It does not take this method, so the most that anybody can get is a refusal.
                faults += [(name, method, who) for who, each in answers.items() if each.status_code == 200]
                continue
            admitted = {
                who
                for who, each in answers.items()
                if each.status_code not in (401, 403, 404) and "/admin/login/?next" not in each.get("Location", "")
            }
            if admitted != allowed:
                faults.append((name, method, sorted(admitted - allowed), sorted(allowed - admitted)))
    assert not faults, "\n".join(map(str, faults))


STEP_TAKERS = [
    (ACCOUNTS, "complain report"),
    (READERS, "comment"),
    (STAFF | {"committee-member"}, "remark"),
    (COMPLIANCE, "sign-off mandate assign conclude"),  # as the investigator
    ({"committee-member"}, "review minutes"),
    (OPERATIONS, "reopen announce-review"),
    (
        OPERATIONS,
        """open-correction dismiss decide import-history consult answer drop change put-change suspend resume terminate
        put-termination declare review-disruption end-disruption carry set-price close-market remove postpone withhold
        statement explain standing-approval end-standing-approval make-public make-private""",
    ),
]


def test_every_step_with_every_role(waiting):
    target = Case(families=["lloyd"], content={"investigator": "compliance"})
    requests = {who: SimpleNamespace(user=User.named(who)) for who in ACCOUNTS}
    admitted = {
        name: {who for who in ACCOUNTS if each.is_open_to(requests[who], target)} for name, each in STEPS.items()
    }
    assert admitted == {name: who for who, names in STEP_TAKERS for name in names.split()}


def everything_seen_by(who, addresses):
    client = client_of(who)
    pages = crawl(client, "/admin/me/")
    queries = ["?date=2024-03-04", "?date=2024-03-01", "?date=2024-03-06", "?family=lloyd"]
    queries += ["?date=2024-03-04&at=" + view for view in ("close", "open", "pro-forma")]
    for name, address in addresses.items():
        pages[address] = answer(client, "get", address)
        if pages[address].status_code in (200, 400) and re.search(
            "compos|select|adjust|sched|level|submis|propos", name
        ):
            pages |= {address + query: answer(client, "get", address + query) for query in queries}
    return {address: response.getvalue() for address, response in pages.items()}


def leaks(who, addresses):
    return [address for address, body in everything_seen_by(who, addresses).items() if b"NEWCOMER" in body]


@pytest.mark.parametrize("who", ["data-client", "committee-member", "account-administrator", "rival"])
@pytest.mark.slow
def test_unannounced_weights_reach_no_outsider(addresses, bare_refusals, who):
    assert leaks(who, addresses) == []


def test_a_data_client_sees_them_once_announced_and_a_rival_never_hears_of_the_family(waiting, addresses):
    submitting.announce(waiting[0].position, OPERATOR)
    shown = client_of("data-client").get(addresses["composition"] + "?date=2024-03-04&at=pro-forma")
    assert "NEWCOMER" in shown.text
    take("make-private", "lloyd-tr")
    pages = crawl(client_of("rival"), "/admin/me/")
    assert [address for address, response in pages.items() if b"lloyd" in response.getvalue().lower()] == []


@pytest.mark.slow
def test_operations_for_another_family_see_nothing_of_the_selection(waiting, addresses, bare_refusals):
    account("elsewhere", "operations", "rival")
    seen = everything_seen_by("elsewhere", addresses)
    client = client_of("elsewhere")
    seen |= {each.position: client.get(f"/api/v1/events/{each.position}/").content for each in Event.objects.all()}
    seen |= {each: client.get(f"/api/v1/loads/{each.position}/file/").getvalue() for each in Load.objects.all()}
    assert [address for address, body in seen.items() if b"0.03125" in body or b"3.125%" in body] == []


@pytest.mark.parametrize("who", sorted(ACCOUNTS - RIVAL))
@pytest.mark.slow
def test_no_link_leads_to_a_refusal(waiting, who):
    pages = crawl(client_of(who), "/admin/me/")
    assert {address: each.status_code for address, each in pages.items() if each.status_code != 200} == {}
