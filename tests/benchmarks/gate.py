from tests.benchmarks.books import shelf
from tests.benchmarks.closing import A_YEAR
from tests.benchmarks.timing import in_turns, report


def run():
    with shelf() as open_book:
        gated, bare = open_book(1000, A_YEAR), open_book(1000, A_YEAR, label="bare")
        gated.start_workers(2, "urgent")
        bare.start_workers(2, "urgent", "--include=tests.benchmarks.without_gate")
        ours, theirs = in_turns(gated.close, bare.close, repeats=5)
        assert "reconciliation" in set(gated.checks_of_the_last_close()) - set(bare.checks_of_the_last_close())
        report("The close of 1,000 indices through the gate", ours, "without its checks", theirs)
