"""Results go to standard output as CSV; everything else goes to standard error."""

import csv
import sys
from collections.abc import Iterable, Sequence
from datetime import date

import click


class IsoDate(click.ParamType):
    name = "date"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            day = date.fromisoformat(value)
        except ValueError:
            self.fail(f"{value!r} is not a date such as 2024-01-31", param, ctx)
        return day if 1900 <= day.year <= 2199 else self.fail(f"{day} is not between 1900 and 2199", param, ctx)


def say(message: str) -> None:
    click.echo(message, err=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    sys.stdout.flush()
