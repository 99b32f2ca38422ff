from itertools import count

import psycopg
from django.db import DatabaseError

from administration.closing.attempts import attempt
from administration.closing.models import Close, with_all_it_needs
from administration.closing.timetable import plan_closes
from administration.indices.runs.publishing import publish_together
from administration.indices.runs.verifying import verify
from administration.ingestion import intake
from administration.ledger.log import head_position
from administration.ledger.models import Job
from administration.marketdata.checking import check_new_data
from administration.marketdata.stored import LoadsKnown
from tests.faults.ordeal import STATEMENTS
from tests.faults.statements import at_statement, fail
from tests.support.books import OPERATOR, load, projections, published
from tests.support.closing import launch
from tests.support.markets import closes, reading


def test_a_publication_that_fails_at_any_statement_leaves_nothing_behind(transactional_db, home):
    load(prices=closes(A=[10]))
    launch()
    plan_closes()
    intake.load(intake.delivery_of([reading("prices", closes(2, A=[11]))]), OPERATOR)
    position = check_new_data()
    before = projections(), head_position(), Job.objects.count()
    for number in count(1):
        publication = attempt(with_all_it_needs(Close.objects).get(), LoadsKnown(position))
        try:
            with at_statement(number, fail):
                publish_together([publication])
        except (DatabaseError, psycopg.Error):
            assert (projections(), head_position(), Job.objects.count()) == before, number
        else:
            break
    assert number > STATEMENTS
    assert published() == [("100.00", 1), ("110.00", 1)]
    verify()
