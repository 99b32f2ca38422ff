"""Live indices and their cases."""

from datetime import date

import pandas as pd

from administration.indices.definitions import defining
from administration.indices.models import Index
from administration.indices.queries.levels import levels_of
from administration.ledger.log import Act
from administration.web.access import Power
from governance.approvals import voting
from governance.approvals.models import Proposal
from governance.cases.models import Case
from governance.cases.steps import take_as
from tests.support.books import OPERATOR, work_off

NO_WAITING = "{ consultation_days = 0, change_notice_days = 0, termination_notice_days = 0 }"
STATEMENT = dict.fromkeys(["measures", "rationale", "limitations", "esg", "reason"], "A test")


def weekdays(back, ahead=0):
    """So many weekdays before today, oldest first, and then so many after it."""
    today = pd.Timestamp(date.today())
    before = pd.bdate_range(end=today - pd.Timedelta(days=1), periods=back)
    return [day.date() for day in [*before, *pd.bdate_range(today + pd.Timedelta(days=1), periods=ahead)]]


def dated(days, **series):
    rows = (
        f"{day},{name},{value}" for name, values in series.items() for day, value in zip(days, values, strict=False)
    )
    return "\n".join(["date,instrument,close", *rows])


def go_live(*index_ids):
    for index_id in index_ids:
        defining.go_live(index_id, OPERATOR)


def last_case(kind=None):
    return Case.objects.filter(**{"kind": kind} if kind else {}).latest("position")


def take(name, target=None, by="operations", **data):
    target = Index.named(target) if isinstance(target, str) else target
    return take_as(by, name, target, **{"reason": "A test"} | data)


def approve(proposal=None):
    proposal = proposal or Proposal.objects.latest("position")
    voter = "committee-member" if proposal.power == Power.SIT else "second"
    decided = voting.vote(proposal.position, proposal.version, True, Act(voter, "Reviewed"))
    work_off()
    return decided


def decide(decision):
    take("decide", last_case("correction"), decision=decision)
    approve()


def levels(index_id="test", known_at=None):
    return [float(each.level) for each in levels_of(index_id, known_at)]
