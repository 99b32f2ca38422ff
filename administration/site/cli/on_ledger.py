"""Commands that work on the ledger."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import click

from administration.accounts.actors import operating_system_actor
from administration.site.cli.terminal import IsoDate, print_table, say
from calculation.errors import IndexLedgerError

reason_option = click.option("--reason", default="", help="Why, for the record.")


def open_ledger() -> None:
    from administration.site import startup

    startup.open_ledger()


@contextmanager
def changing_ledger() -> Iterator[None]:
    """Whatever the block appends is under a signed checkpoint before the command ends."""
    open_ledger()
    from administration.ledger.checkpoints import seal

    try:
        yield
    except IndexLedgerError:
        seal()
        raise
    seal()


@click.command()
@click.argument("index")
@reason_option
def define(index: str, reason: str) -> None:
    """Register INDEX, a built-in id or a TOML file, as a draft."""
    from administration.indices.definitions.catalogue import definition_text

    source = definition_text(index)
    with changing_ledger():
        from administration.indices.definitions import defining
        from administration.ledger.log import Act

        defined, changed = defining.define(source, Act(operating_system_actor(), reason))
        version = defined.current_definition.version
        say(f"{defined.id}: {'registered' if changed else 'already registered'} as definition {version}")


@click.command()
@click.argument("indices", nargs=-1, metavar="[INDEX]...")
@click.option("--through", type=IsoDate(), help="The last day. By default, the last for which each index has data.")
def calculate(indices: tuple[str, ...], through: date | None) -> None:
    """Bring these indices, or all, up to date. Drafts whose inputs changed are recalculated."""
    with changing_ledger():
        from administration.indices.jobs import queue_calculations
        from administration.indices.models import Index
        from administration.site.cli.progress import wait_and_report

        if not (index_ids := indices or list(Index.objects.values_list("id", flat=True))):
            say("There is no index yet; register one with `define`")
        wait_and_report(queue_calculations(index_ids, operating_system_actor(), through))


@click.command()
@click.argument("index")
@click.option("--known-at", metavar="POSITION|TIMESTAMP", help="As known then. A time with no offset is UTC.")
def levels(index: str, known_at: str | None) -> None:
    """Print the published levels of INDEX."""
    open_ledger()
    from administration.indices.models import Index
    from administration.indices.queries.levels import levels_of
    from administration.ledger.log import position_at

    position = position_at(known_at)
    columns = ("date", "level", "version")
    print_table(columns, levels_of(Index.named(index).id, position).values_list(*columns))
    say(f"As known at position {position}")


@click.command()
@click.argument("index")
@click.option("--date", "day", type=IsoDate(), required=True)
@click.option("--at", "moment", type=click.Choice(["close", "open", "pro-forma"]), default="close")
@click.option("--known-at", metavar="POSITION|TIMESTAMP", help="As known then.")
@click.option("--block", help="Which basket, where the definition has several.")
def composition(index: str, day: date, moment: str, known_at: str | None, block: str | None) -> None:
    """Print what INDEX holds: by default at the close, before any rebalance."""
    open_ledger()
    from administration.indices.models import Index
    from administration.indices.queries.compositions import COLUMNS, composition_of, rows_of
    from administration.ledger.log import position_at

    print_table(COLUMNS, rows_of(composition_of(Index.named(index), day, moment, position_at(known_at), block)))


@click.command()
@click.argument("index")
@click.option("--date", "day", type=IsoDate(), required=True)
@click.option("--replay", is_flag=True, help="Calculate each again from the ledger's ticks, and fail if one differs.")
def intraday(index: str, day: date, replay: bool) -> None:
    """Print the intraday levels of INDEX on one day."""
    open_ledger()
    from administration.indices.models import Index
    from administration.intraday.record import columns_of, levels_on, require_replayed

    rows = levels_on(Index.named(index).id, day)
    if replay:
        say(f"Replayed {require_replayed(index, day):,} levels")
    columns = columns_of(rows)
    print_table(columns, ((row["time"].isoformat(), *(row[name] for name in columns[1:])) for row in rows))


@click.command()
def rebuild() -> None:
    """Drop every projection and restore it from the events."""
    open_ledger()
    from administration.ledger import rebuilding

    say(f"Rebuilt every projection from {rebuilding.rebuild()} events")


@click.command("compare-engines")
def compare_engines() -> None:
    """Print, for each live index, the first day that this version's engine would have calculated differently."""
    compare_with_this_engine()
    from administration.indices.models import Index
    from administration.indices.runs.engine_upgrade import comparisons_of, earlier_versions
    from governance.cases.models import Case

    rows = []
    for name in Index.objects.filter(stage__in=Index.RUNNING).order_by("id").values_list("id", flat=True):
        event = comparisons_of(name).last()
        cases = Case.objects.filter(kind="correction", indices__contains=[name]).order_by("-position")
        case = next((each for each in cases if earlier_versions(each.content.get("causes", []))), None)
        outcome = case and (case.outcome if case.status == Case.Status.CLOSED else case.status)
        rows.append((name, event and event.effective_date, case and case.position, outcome))
    print_table(("index", "differs_from", "case", "outcome"), rows)


def compare_with_this_engine() -> None:
    """Compare the live indices that an earlier engine calculated, and open a correction case where one differs."""
    open_ledger()
    from administration.site.cli.progress import wait_and_report
    from governance.corrections.reviewing import queue_comparisons, review_all

    if jobs := queue_comparisons():
        with changing_ledger():
            say(f"Live indices whose history must be compared with this version's engine: {len(jobs):,}")
            wait_and_report(jobs)
            review_all()
