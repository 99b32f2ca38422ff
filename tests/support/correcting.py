"""A live index of three stocks at 10, 20 and 40 that stands at 300.00, and its cases as the API shows them."""

from governance.approvals.models import Proposal
from governance.cases.models import Case
from tests.support.books import calculate, define, load, work_off
from tests.support.equities import INSTRUMENTS, WITHHOLDING, equity, weights
from tests.support.governing import go_live, last_case
from tests.support.markets import closes
from tests.support.people import client_of


def three_stocks(held="A .4 B .4 C .2", A=(10, 10), B=(20, 20), C=(40, 40), **top):
    """With the usual weights, it holds 12 A, 6 B and 1.5 C."""
    define(blocks=equity(), start_level="300", **top)
    load(instruments=INSTRUMENTS, withholding=WITHHOLDING, prices=closes(A=A, B=B, C=C), weights=weights(d1=held))
    calculate()
    go_live("test")


def step(name, case=None, who="operations", **data):
    address = f"/api/v1/cases/{(case or last_case()).position}/steps/{name}/"
    answer = client_of(who).post(address, {"reason": "A test"} | data)
    work_off()
    return answer


def vote(who="committee-member"):
    proposal = Proposal.objects.latest("position")
    ballot = {"version": proposal.version, "approves": True, "reason": "Reviewed"}
    answer = client_of(who).post(f"/api/v1/proposals/{proposal.position}/vote/", ballot, "application/json")
    work_off()
    return answer


def decided(decision, case=None):
    assert (proposed := step("decide", case, decision=decision)).status_code == 200, proposed.text
    voted = vote("committee-member" if Proposal.objects.latest("position").committee else "second")
    assert voted.status_code < 300, voted.text


def shown(case=None):
    """The case through the API, with its sections by title."""
    whole = client_of("operations").get(f"/api/v1/cases/{(case or last_case()).position}/").json()
    return whole | {"sections": {each["title"]: each for each in whole["sections"]}}


def outcomes():
    return list(Case.objects.order_by("position").values_list("outcome", flat=True))
