"""Full replays from a ledger of daily loads."""

from tests.benchmarks.books import shelf
from tests.benchmarks.markets import random_closes
from tests.benchmarks.peers import with_vectorbt
from tests.benchmarks.timing import in_turns, report, seconds


def run():
    closes = random_closes(1500, 5000)
    with shelf() as open_book:
        plain, book = open_book(0, 5000, 1), open_book(0, 5000)
        ours, fuller, theirs = in_turns(
            plain.replay_in_process, book.replay_in_process, lambda: seconds(lambda: with_vectorbt(closes))
        )
        report("Replaying 1,500 stocks from 5,000 daily loads", ours, "vectorbt in memory", theirs)
        report("The same with daily FX and dividends, in 15,000 loads", fuller, "vectorbt with neither", theirs)

        def on_workers(count):
            book.start_workers(count, "celery")
            return book.replay_on_workers(100)

        two, one = in_turns(lambda: on_workers(2), lambda: on_workers(1), warm_up=False)
        report("Replaying 100 indices on two workers", two, "on one", one)
