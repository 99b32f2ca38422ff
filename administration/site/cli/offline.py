"""Commands that need no database and start no service."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from administration.site.cli.terminal import IsoDate, print_table, say

if TYPE_CHECKING:
    from administration.marketdata.readers.reading import Reading


def read_and_report(path: Path, kind: str | None = None) -> list["Reading"]:
    from administration.marketdata.readers.kinds import kind_named
    from administration.marketdata.readers.paths import read_path

    readings, left_out = read_path(path, kind_named(kind) if kind else None)
    for name in left_out:
        say(f"{name}: left out, since it is not named after a kind of data")
    for reading in readings:
        for note in reading.notes:
            say(f"{reading.file}: {note}")
    return readings


@click.command()
@click.argument("index")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--start", type=IsoDate(), help="Move the start date.")
@click.option("--through", type=IsoDate(), help="The last day. By default, that of the folder's last price.")
def backtest(index: str, folder: Path, start: date | None, through: date | None) -> None:
    """Print the levels of INDEX, a built-in id or a TOML file, from the data in FOLDER."""
    from administration.indices import backtest as backtesting
    from administration.indices.catalogue import with_underlyings

    definition, definitions = with_underlyings(index)
    market = backtesting.market_from(read_and_report(folder))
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
