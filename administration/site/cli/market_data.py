"""Commands that change the market data, or ask about it."""

from pathlib import Path
from typing import Any

import click

from administration.accounts.actors import operating_system_actor
from administration.marketdata.readers.options import Options
from administration.site.cli.offline import read_and_report, reader_options
from administration.site.cli.on_ledger import changing_ledger, reason_option
from administration.site.cli.terminal import print_table, say

needs_reason = click.option("--reason", required=True, help="Why, for the record.")
calculate_option = click.option("--calculate", is_flag=True, help="Then calculate the drafts that are affected.")


@click.command()
@click.argument("path", type=click.Path(exists=True, path_type=Path))
@click.option("--kind", help="What the file holds. By default, what it is named after.")
@click.option("--index", help="Whose weights or universe they are. Every variant of its family shares them.")
@click.option("--source", "source_name", help="Where it comes from. Its saved choices and its rank apply.")
@click.option("--again", is_flag=True, help="Record a file that was loaded before, to bring its values back.")
@calculate_option
@reason_option
@reader_options
def load(
    path: Path,
    kind: str | None,
    index: str | None,
    source_name: str | None,
    again: bool,
    calculate: bool,
    reason: str,
    **options: Any,
) -> None:
    """Load a file, or a folder of files named after their kinds. One bad row, and nothing is stored."""
    with changing_ledger():
        from administration.ingestion import intake
        from administration.ledger.log import Act
        from administration.marketdata.readers.paths import kind_in_name
        from administration.marketdata.sources import options_for, source_named
        from administration.site.cli.progress import wait_and_report

        found = source_named(source_name)
        saved_kind = found.kind if found and path.is_file() and not kind_in_name(path.name) else None
        readings = read_and_report(path, kind or saved_kind, options_for(found, Options(**options)))
        delivery = intake.delivery_of(readings, index, found, again)
        results, queued = intake.load(delivery, Act(operating_system_actor(), reason), calculate)
        for result in results:
            say(f"{result}{'' if result.is_new else ' (--again would record it anew)'}")
        wait_and_report(queued)


@click.command()
@click.argument("position", type=click.IntRange(1))
@calculate_option
@needs_reason
def withdraw(position: int, calculate: bool, reason: str) -> None:
    """Withdraw the load at POSITION: none of its rows counts any more."""
    with changing_ledger():
        from administration.ingestion import intake
        from administration.ledger.log import Act
        from administration.site.cli.progress import wait_and_report

        wait_and_report(intake.withdraw(position, Act(operating_system_actor(), reason), calculate))


@click.command()
@click.option("--index", help="Only those that concern this index.")
@click.option("--ids", is_flag=True, help="Add the column id, which `decide` takes.")
def findings(index: str | None, ids: bool) -> None:
    """Print the open findings."""
    with changing_ledger():
        from administration.indices.filters import FindingFilter
        from administration.marketdata.checking import check_new_data
        from administration.marketdata.models import Finding

        check_new_data()
        found = FindingFilter(
            {"status": "open", "index": index}, Finding.objects.order_by("date", "instrument", "id")
        ).qs
        extra = ["id"] if ids else []
        rows = found.values_list("date", "instrument", "check_name", "message", *extra)
        print_table(["date", "instrument", "check", "message", *extra], rows)


@click.command()
@click.argument("finding")
@click.argument("decision", type=click.Choice(["accept", "disregard", "replace"]))
@click.option("--value", type=float, help="What replaces the value in doubt.")
@calculate_option
@needs_reason
def decide(finding: str, decision: str, value: float | None, calculate: bool, reason: str) -> None:
    """Accept, disregard or replace the value that FINDING doubts."""
    with changing_ledger():
        from administration.ingestion import intake
        from administration.ledger.log import Act
        from administration.site.cli.progress import wait_and_report

        decided: Any = f"{decision.removesuffix('e')}ed"
        wait_and_report(intake.decide(finding, decided, Act(operating_system_actor(), reason), value, calculate))


@click.command()
@click.argument("name")
@click.option("--priority", type=click.IntRange(0, 1000), help="Its rank: 1 is the best, and 0 is none.")
@click.option("--kind", help="What its files hold, unless they are named after a kind.")
@click.option("--index", help="Whose weights or universe it sends.")
@reason_option
@reader_options
def source(name: str, priority: int | None, kind: str | None, index: str | None, reason: str, **options: Any) -> None:
    """Add the source NAME or change it. Reader options, if any are given, replace those saved for it."""
    with changing_ledger():
        from administration.ledger.log import Act
        from administration.marketdata.sources import configure

        given = Options(**options) if Options(**options).given() else None
        saved = configure(name, Act(operating_system_actor(), reason), given, priority=priority, kind=kind, index=index)
        say(f"{saved.name}: rank {saved.priority or 'none'}, kind {saved.kind or 'as named'}, choices {saved.options}")


@click.command()
def inbox() -> None:
    """Take the complete files that wait in the inbox, as `serve` does every few seconds."""
    with changing_ledger():
        from administration.ingestion.inbox import take_deliveries
        from administration.site.cli.progress import wait_and_report

        outcomes, queued = take_deliveries()
        say("\n".join(outcomes) or "No complete file is waiting")
        wait_and_report(queued)
