"""Each list costs as many queries for 1,000 indices as for 10."""

from copy import copy

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import NoReverseMatch, reverse

from administration.closing.models import Close
from administration.indices.models import DefinitionVersion, Index, Run
from administration.publication.models import FileIssue, Notice, PublicIndex
from administration.publication.notices import give_notice
from governance.approvals.models import Proposal
from governance.cases.models import Case
from governance.oversight.models import Record
from tests.support.books import OPERATOR, define, load
from tests.support.closing import beat, launch
from tests.support.crawling import routes
from tests.support.equities import INSTRUMENTS, equity, weights
from tests.support.governing import STATEMENT, take
from tests.support.markets import closes

pytestmark = pytest.mark.slow

SPACING = 1000  # between the positions of one copy and the next


def copied(rows, numbers, **changes):
    """The projections alone: no list reads the events behind them."""

    def one(row, number):
        row = copy(row)
        for field, how in changes.items():
            value = getattr(row, field)
            renamed = [f"{each}-{number}" for each in value] if isinstance(value, list) else f"{value}-{number}"
            setattr(row, field, value + number * SPACING if how is int else renamed)
        return row

    rows.model.objects.bulk_create(one(row, number) for number in numbers for row in rows)


def grow(numbers):
    own, first = {"index_id": "test"}, {"position__lt": SPACING}
    ids = {"id": str, "family": str, "current_definition_id": int, "last_run_id": int}
    copied(Index.objects.filter(id="test"), numbers, **ids)
    copied(DefinitionVersion.objects.filter(**own), numbers, position=int, index_id=str)
    copied(Run.objects.filter(**own), numbers, position=int, index_id=str, definition_version_id=int)
    copied(Close.objects.filter(**own), numbers, index_id=str, after_run=int)
    copied(PublicIndex.objects.filter(**own), numbers, index_id=str)
    copied(FileIssue.objects.filter(**own), numbers, position=int, index_id=str)
    copied(Notice.objects.filter(**first), numbers, position=int, indices=str)
    copied(Case.objects.filter(**first), numbers, position=int, indices=str, families=str)
    copied(Record.objects.filter(**first), numbers, position=int, index=str, family=str)
    copied(Proposal.objects.filter(**first), numbers, position=int, about=str, family=str)


def counts(client):
    found = {}
    for name, _ in routes():
        try:
            address = reverse(name)
        except NoReverseMatch:
            continue
        if name not in ("api-schema", "readiness", "api-checkpoint", "admin:logout"):
            with CaptureQueriesContext(connection) as queries:
                status = client.get(address, {"q": "test", "id": "A"}).status_code
            found[name] = status, len(queries)
            connection.queries_log.clear()
    return found


def test_no_list_asks_the_database_once_for_each_index(now, operator):
    define("test", equity())
    load(instruments=INSTRUMENTS, prices=closes(A=[10]), weights=weights(d1="A 1"))
    launch("test", equity())
    load(prices=closes(2, A=[11]))
    now("2024-01-02 17:30")
    beat(files=True)
    take("statement", "test", **STATEMENT)
    for step in ("make-public", "open-correction", "suspend"):
        take(step, "test")
    give_notice("review", [Index.named("test")], ["Nothing changes."], OPERATOR, None)

    grow(range(1, 10))
    few = counts(operator)
    grow(range(10, 1000))
    assert Index.objects.count() == 1000
    assert counts(operator) == few
    assert sum(status == 200 for status, _ in few.values()) > 50
