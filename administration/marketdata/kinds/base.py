"""What a kind of data file says about itself. The reader, the ledger and the checks take their rules from it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import pyarrow as pa

DATE, NUMBER, TEXT = pa.date32(), pa.float64(), pa.string()
# Repeated on millions of rows, so each distinct text is held once.
NAME = pa.dictionary(pa.int32(), pa.string())
CANCELLED = "cancelled"

Breaches = Iterator[tuple[int, str]]  # the number of each bad row, and the cause


def no_rules(table: pa.Table) -> Breaches:
    return iter(())


@dataclass(frozen=True)
class SeriesLayout:
    """How to read a kind that has one number for each date and name, from a long or a wide table."""

    value: str  # the column that holds the number
    value_roles: tuple[str, ...]  # the entries of `synonyms.toml` that may name it, best first
    name_roles: tuple[str, ...] = ("instrument", "name")
    names_are_codes: bool = False  # such as currencies and countries, which are read in capitals
    names_are_pairs: bool = False  # of currencies
    may_have_gaps: bool = True  # in a long table, an empty value is a day with no value and not a fault
    lists_holdings: bool = False  # a fund's file lists its cash and derivatives too, and those rows are left out


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    columns: dict[str, pa.DataType]
    required: tuple[str, ...]
    key: tuple[str, ...]  # a later load replaces the rows that share these columns
    date_column: str | None = "date"
    name_columns: tuple[str, ...] = ("instrument",)
    value_column: str | None = None  # set where a row is one dated number, which blocks read through `market.quotes`
    by_family: bool = False  # it belongs to one family of indices
    takes_more_columns: bool = False
    per_cent: dict[str, str] = field(default_factory=dict)  # by column, what that sign means

    # Reading a file
    rules: Callable[[pa.Table], Breaches] = no_rules  # beyond those that every kind has
    series: SeriesLayout | None = None  # without one, each column is looked for by its name
    has_action_terms: bool = False  # its rows may be spelt as ratios, or as columns of dividends and splits
    repeats: Callable[[pa.Table], Any] | None = None  # tells apart rows of one name and date; below 0 may repeat
    refuses_exact_repeats: bool = False
    aliased_columns: tuple[str, ...] = ()  # those in which an alias stands for its instrument
    makes_instruments_known: bool = False
    needs_known_instruments: bool = False

    # What its data means
    is_market_data: bool = False  # a market printed it: no date lies far ahead, and sources can disagree on it
    disagreement_scale: float | None = None  # sources are compared with a share of this, and not of their own values
    delay: timedelta = timedelta()  # from a value's date to the first level that it can affect
    is_checked: bool = True  # new data of this kind calls for the data checks
    affects_the_opening: bool = True  # it can change the holdings at the next open, and so the client files
    is_quoted_at_the_close: bool = False  # so a value for today changes nothing in today's opening
    comes_from_the_party: bool = False  # for a live index with supplied weights
    in_memory: Callable[[pa.Table], dict[str, Any]] | None = None  # the fields of `MarketInMemory` that it fills

    @property
    def schema(self) -> pa.Schema:
        return pa.schema(self.columns.items())


def quotes(name: str, name_columns: tuple[str, ...], value: str, **more: Any) -> Kind:
    """Return a kind that has one number for each date and name."""
    columns = {"date": DATE, **dict.fromkeys(name_columns, NAME), value: NUMBER}
    key = ("date", *name_columns)
    return Kind(name, columns, tuple(columns), key, name_columns=name_columns, value_column=value, **more)
