"""Tiny markets and definitions, written as the files that a user would write."""

from datetime import date
from textwrap import dedent

from administration.indices.backtest import backtest, market_from
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.readers.reading import read
from calculation.definition.parsing import parse_definition


def jan(day):
    """A day of January 2024, which begins on a Monday."""
    return date(2024, 1, day)


def closes(first=1, **series):
    """A prices file with one value for each weekday from that day of January 2024. None leaves a gap."""
    days = [jan(day) for day in range(first, 32) if jan(day).weekday() < 5]
    rows = [
        f"{day},{name},{value}"
        for name, values in series.items()
        for day, value in zip(days, values, strict=False)
        if value is not None
    ]
    return "\n".join(["date,instrument,close", *rows])


def actions(*rows):
    header = "ex_date,instrument,type,amount,currency,new,old,disadvantage,other"
    return "\n".join([header, *(row + "," * (8 - row.count(",")) for row in rows)])


def reading(kind, text):
    return read(KINDS[kind], dedent(text).strip().encode() + b"\n", f"{kind}.csv")


def market(**files):
    return market_from([reading(kind, text) for kind, text in files.items()])


def toml(blocks, **top):
    keys = {
        "id": '"test"',
        "name": '"A test index"',
        "currency": '"EUR"',
        "calendar": '"weekdays"',
        "start_date": "2024-01-01",
        "start_level": "100",
        "rounding": "{ level = 2 }",
    } | top
    return "".join(f"{key} = {value}\n" for key, value in keys.items() if value is not None) + dedent(blocks)


def define(blocks, **top):
    return parse_definition(toml(blocks, **top))


def run(definition, through=None, **files):
    return backtest(definition, {definition.id: definition}, market(**files), through=through)


def decrement(underlying='series = "A"', form="points", amount=0, day_count="act/360"):
    return f"""
        [blocks.less]
        type = "decrement"
        underlying = {{ {underlying} }}
        form = "{form}"
        amount = {amount}
        day_count = "{day_count}"
    """
