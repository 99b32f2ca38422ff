"""A day of a whole book: its close, its intraday cycle, its pages, and what it stores."""

from statistics import median

from administration.marketdata.calendar_library import library_calendar
from tests.benchmarks.books import shelf
from tests.benchmarks.markets import random_closes
from tests.benchmarks.peers import with_beacon
from tests.benchmarks.timing import in_turns, report, seconds

A_YEAR = 260
PAGES = {
    "The index page": "/admin/indices/index-0/",
    "A year of levels": "/api/v1/indices/index-0/levels/?start=2023-01-01&through=2023-12-31&limit=300",
}


def run():
    closes = random_closes(1500, 5000, library_calendar("XNYS", 2005, 2026))
    with shelf() as open_book:
        young, old, large, small = (
            open_book(*each) for each in ((1000, A_YEAR), (1000, 5000), (10_000, A_YEAR), (10, 5000))
        )
        for what, address in PAGES.items():
            many, few = in_turns(
                *(lambda book=book, address=address: book.request(address) for book in (old, small)), repeats=15
            )
            report(f"{what}, with 5 million levels stored", many, "with 50,000", few)

        cycles = [young.intraday() for _ in range(16)]
        report("An intraday cycle of 1,000 indices", *_medians(cycles[1:], "a bare loop"))
        print(f"The first cycle, which opens them: {cycles[0][0]:.1f} s")

        before = young.stored_bytes()
        for book in (young, old, large):
            book.start_workers(2, "urgent")
        ours, with_history, tenfold, theirs = in_turns(
            young.close, old.close, large.close, lambda: seconds(lambda: with_beacon(closes))
        )
        report("The close of 1,000 indices", ours, "one run of py-beacon-kit", theirs)
        report("That close with 20 years of history", with_history, "with one", ours)
        report("That close for 10,000 indices", tenfold, "for 1,000", ours)
        print(f"A worker's MiB for 10,000 and 1,000: {large.worker_mebibytes():.0f}, {young.worker_mebibytes():.0f}")

        grown = {table: (size - before[table]) // 4000 for table, size in young.stored_bytes().items()}
        print("Bytes for each index and close:", {table: size for table, size in grown.items() if size > 50})
        print(f"The ledger's lock is held for {young.time_under_the_lock() * 1000:.1f} ms by each close")
        print("The files of one index: {:.2f} s and {:,.0f} bytes".format(*young.issue_files()))


def _medians(pairs, beside):
    ours, theirs = map(median, zip(*pairs, strict=True))
    return ours, beside, theirs
