"""An index of its own, on which a tick is confirmed, a held level is released and a level is marked as erroneous."""

from datetime import UTC, date, datetime, timedelta

from django.utils import timezone

from administration.closing.timetable import plan_closes
from administration.intraday.cycle import CycleRunner
from administration.intraday.decisions import confirm_tick, mark_erroneous, release_level
from administration.intraday.latest import doubted_ticks
from administration.intraday.record import record_cycles, require_replayed
from administration.intraday.ticks import receive
from administration.ledger.log import Act
from tests.support.books import OPERATOR, load
from tests.support.closing import launch
from tests.support.markets import decrement

DAY = date(2024, 3, 5)


def play():
    start, runner = datetime(2024, 3, 5, 10, tzinfo=UTC), CycleRunner()

    def cycle(minutes):
        timezone.now = lambda: start + timedelta(minutes=minutes)
        runner.run_cycle(timezone.now())

    timezone.now = lambda: start
    load(prices="date,instrument,close\n2024-03-04,TICKING,10")
    launch("ticking", decrement('series = "TICKING"', amount=360), start_date="2024-03-04")
    plan_closes()
    receive([{"instrument": "TICKING", "time": start, "price": 7}], [], Act("system:feed"))
    cycle(0)
    confirm_tick(next(each.id for each in doubted_ticks() if each.name == "TICKING"), OPERATOR)
    cycle(1)
    release_level("ticking", "69.00", Act("second", "The fall is real"))
    cycle(2)
    record_cycles()
    mark_erroneous("ticking", DAY, start, start, Act("operations", "The market had already fallen"))
    assert require_replayed("ticking", DAY) == 2
