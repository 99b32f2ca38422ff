"""A correction's preview beside a plain replay, and `verify` on a history four times as long."""

import io
import os
import shutil

from tests.benchmarks.markets import random_closes
from tests.benchmarks.timing import report, side_by_side


def measure():
    from administration.indices.models import Index
    from administration.indices.runs.calculating import bring_up_to_date
    from administration.indices.runs.replay import RunMarket
    from administration.indices.runs.restating import recalculated
    from administration.indices.runs.verifying import verify
    from administration.ledger.log import head_position
    from governance.corrections.impact import affected
    from governance.corrections.reviewing import assessed
    from governance.evidence.packing import write_pack
    from governance.evidence.verifying import verify_pack
    from tests.support.books import define, load
    from tests.support.equities import equity
    from tests.support.governing import go_live

    closes = random_closes(300, 1000).round(4)
    days, names = [day.date() for day in closes.index], list(closes.columns)
    prices = closes.stack().rename_axis(["date", "instrument"]).rename("close").reset_index()
    rules = f'selection = {{ candidates = {names} }}\nschedule = {{ day = "first friday" }}'
    define(blocks=equity(weighting='method = "equal"', more=rules), start_date=days[0], start_level="10000")
    load(
        instruments="instrument,currency\n" + "\n".join(f"{name},EUR" for name in names),
        prices=prices.to_csv(index=False),
    )
    bring_up_to_date("test", "operations", days[1])
    go_live("test")

    times, done = [], 2
    for count in (50, 200):
        for day in days[done:count]:
            bring_up_to_date("test", "operations", day)
        write_pack("test", pack := io.BytesIO())
        done = count
        times.append(side_by_side(verify, lambda pack=pack: verify_pack(pack), repeats=1))
    for position, what in enumerate(("the ledger", "a pack")):
        report(f"Verifying {what} with 200 daily runs", times[1][position], "with 50", times[0][position])

    bring_up_to_date("test", "operations")
    load(prices=f"date,instrument,close\n{days[500]},{names[0]},{closes.iloc[500, 0] * 1.01:.4f}")
    index, position = Index.named("test"), head_position()
    ours, theirs = side_by_side(
        lambda: assessed(affected([index], position), position),
        lambda: recalculated(index, days[500], lambda rules: RunMarket(rules, position)),
    )
    report("Previewing a correction of 300 stocks over 500 days", ours, "replaying them", theirs)


def run():
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    for name in ("DATABASE_URL", "REDIS_URL"):
        os.environ.pop(name, None)
    import tests.settings  # noqa: F401  It chooses a home of its own.
    from administration.site import environment, startup

    try:
        startup.open_ledger(migrate=True)
        measure()
    finally:
        startup.stop_services(environment.home())
        shutil.rmtree(environment.home())
