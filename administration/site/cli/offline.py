"""Commands that need no database and start no service."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from administration.marketdata.readers.options import DATE_ORDERS, DECIMAL_MARKS, Options
from administration.site.cli.terminal import IsoDate, print_table, say

if TYPE_CHECKING:
    from administration.marketdata.readers.reading import Reading


_READER_OPTIONS = [
    click.option("--instrument", metavar="ID", help="Whose values they are, or which of several to take."),
    click.option("--column", metavar="NAME", help="The column of values."),
    click.option("--date-order", type=click.Choice(DATE_ORDERS), help="For dates such as 01/02/2024."),
    click.option("--decimal", type=click.Choice(DECIMAL_MARKS), help="For numbers such as 1,234."),
    click.option("--encoding", help="For text that is not in UTF-8, UTF-16 or cp1252."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--base", metavar="CURRENCY", help="For FX columns that name one currency."),
    click.option("--percent", is_flag=True, help="Weights and free floats are in per cent."),
    click.option("--date", type=IsoDate(), help="For a list that has no date of its own."),
]


def reader_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_READER_OPTIONS):
        command = option(command)
    return command


def read_and_report(path: Path, kind: str | None, options: Options, in_full: bool = False) -> list["Reading"]:
    from administration.marketdata.kinds.registry import kind_named
    from administration.marketdata.kinds.scores import SCORES
    from administration.marketdata.readers.paths import read_path

    readings = read_path(
        path, (SCORES if kind == SCORES.name and in_full else kind_named(kind)) if kind else None, options
    )
    for reading in readings:
        for note in (*(reading.notes if in_full else ()), *reading.warnings):
            say(f"{reading.file}: {note}")
    return readings


@click.command()
@click.argument("kind")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@reader_options
def read(kind: str, file: Path, **options: Any) -> None:
    """Print FILE as the platform understands it, in the canonical columns of its KIND."""
    from administration.marketdata.readers.printing import canonical_rows

    (reading,) = read_and_report(file, kind, Options(**options), in_full=True)
    print_table(*canonical_rows(reading))


@click.command()
@click.argument("index")
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.option("--start", type=IsoDate(), help="Move the start date.")
@click.option("--through", type=IsoDate(), help="The last day. By default, that of the folder's last price.")
@click.option("--check", is_flag=True, help="Also run the data checks, and report their findings.")
@reader_options
def backtest(index: str, folder: Path, start: date | None, through: date | None, check: bool, **options: Any) -> None:
    """Print the levels of INDEX, a built-in id or a TOML file, from the data in FOLDER."""
    from administration.indices import backtest as backtesting
    from administration.indices.definitions.catalogue import with_underlyings

    definition, definitions = with_underlyings(index)
    market = backtesting.market_from(read_and_report(folder, None, Options(**options)))
    if check:
        from administration.marketdata.checks.examining import examine_all

        for finding in examine_all(market):
            say(f"Finding on {finding.day} for {finding.instrument}: {finding.message}")
    result = backtesting.backtest(definition, definitions, market, start, through)
    if result.carried:
        day = max(result.carried)
        say(f"{len(result.carried)} levels use a carried value; the last is {day}, with the {result.carried[day][0]}")
    if findings := result.records.get("findings"):
        for day, instrument, message in zip(findings["date"], findings["instrument"], findings["message"], strict=True):
            say(f"Finding on {day}{f' for {instrument}' if instrument else ''}: {message}")
    if result.state.ended:
        say(f"The calculation ends on {result.state.day}, where a level reaches zero")
    print_table(("date", "level"), zip(result.days.tolist(), result.published(definition.rounding.level), strict=True))


@click.command()
@click.argument("index")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@reader_options
def score(index: str, file: Path, **options: Any) -> None:
    """Print the combined ratio and the group that a selection party's scores in FILE give under INDEX."""
    from administration.indices.definitions.catalogue import definition_text
    from administration.marketdata.kinds.scores import SCORES
    from administration.marketdata.readers.paths import read_path
    from calculation.definition.parsing import parse_definition
    from governance.selection.scores import scored

    (reading,) = read_path(file, SCORES, Options(**options))
    print_table(("instrument", "combined_ratio", "group"), scored(parse_definition(definition_text(index)), reading))
