"""Kinds with one number for each date and name, in long or wide layout."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.kinds.base import Kind, SeriesLayout
from administration.marketdata.readers.grid import is_filled
from administration.marketdata.readers.numbers import is_no_value
from administration.marketdata.readers.pairs import split_pairs
from administration.marketdata.readers.problems import UnreadableError
from administration.marketdata.readers.sheet import Sheet
from administration.marketdata.readers.synonyms import folded

LINE = "_line"
_FIELD_ROLES = {"close", "adjusted", "ignored", "dividend", "split", "percent", "rate", "weight"}
_TICKER_AND_FIELD = re.compile(r"([A-Z0-9^.=-]+)[ ._](\w[\w .]*)")
_ISIN = re.compile("[A-Z]{2}[A-Z0-9]{9}[0-9]")
_CASH = re.compile(r"^(cash\b.*|u\.? ?s\.? dollar|euro|pound sterling)$", re.IGNORECASE)
_MANY = 5


class _Column(NamedTuple):
    position: int
    field: str  # the label that says what it measures, if one does
    names: list[str]  # for each row of the header, the label that may say whose it is


def read_series(kind: Kind, sheet: Sheet) -> pa.Table:
    layout = _layout_of(kind)
    value_name = layout.value
    name_column = _name_column(kind, sheet)
    base_column = sheet.find("base") if layout.names_are_pairs else None
    units = sheet.find("units") if layout.names_are_pairs and name_column is not None else None
    if layout.lists_holdings:
        _keep_stocks(sheet, name_column)
    candidates = [column for column in sheet.others if column not in (name_column, base_column, units)]
    chosen, labels = _value_columns(kind, sheet, candidates, is_long=name_column is not None)
    sheet.require_whole_rows(chosen[0] if name_column is not None or len(candidates) == 1 else -1)

    # A gap in a series is a day with no value. In a list of weights or tax rates it is a fault.
    may_have_gaps = name_column is None or layout.may_have_gaps
    parts = []
    dates_for = {each: sheet.date_column if name_column is not None else _dates_for(sheet, each) for each in chosen}
    dates = {column: sheet.dates(column, "date") for column in set(dates_for.values())}
    for column in chosen:
        if name_column is not None:
            names = _narrowed(sheet, sheet.texts(name_column, str.upper if layout.names_are_codes else str))
        else:
            names = pa.repeat(labels[column], len(sheet))
        values = sheet.numbers(column, value_name, kind.per_cent.get(value_name, "refused"))
        sheet.require_one_unit(column, names)
        values = values if units is None else pc.divide(values, sheet.numbers(units, "units"))
        part = pa.table({"date": dates[dates_for[column]], "name": names, value_name: values, LINE: sheet.body.lines})
        part = part.append_column("base", sheet.texts(base_column, str.upper)) if base_column is not None else part
        is_gap = is_no_value(sheet.body.columns[column]) & may_have_gaps
        parts.append(part.filter(~is_gap & (~_is_other(sheet, names) if name_column is not None else True)))
    table = pa.concat_tables(parts)
    if gaps := sum(int(is_no_value(sheet.body.columns[column]).sum()) for column in chosen) * may_have_gaps:
        sheet.warnings.append(f"{gaps:,} cells with no value were left out")
    sheet.note(f"{value_name}: from {sheet.listed(chosen) or 'the only column of numbers'}")
    if layout.names_are_pairs:
        return split_pairs(table, sheet)
    return table.rename_columns({"name": kind.name_columns[0]})


def _layout_of(kind: Kind) -> SeriesLayout:
    assert kind.series is not None
    return kind.series


def _name_column(kind: Kind, sheet: Sheet) -> int | None:
    """A column of prices under a ticker such as ID is not one. Identifiers can be digits, but have no decimals."""
    column = sheet.find(*_layout_of(kind).name_roles)
    if wanted := sheet.options.instrument:  # Whatever its title, a column of words that has this id tells rows apart.
        holding = (each for each in sheet.others if pc.any(pc.equal(sheet.body.columns[each], wanted)).as_py())
        column = next((each for each in holding if not sheet.holds_numbers(each)), column)
    if column is None or not sheet.holds_numbers(column):
        return column
    whole_numbers = pc.match_substring_regex(sheet.body.columns[column], r"^\x01?[0-9]*$")
    is_identifier = pc.all(whole_numbers).as_py() and "name" not in sheet.words.roles(sheet.title(column))
    return column if is_identifier or sheet.find(*_layout_of(kind).value_roles) is not None else None


def _dates_for(sheet: Sheet, column: int) -> int | None:
    """Some exports give each series its own column of dates, to its left."""
    if sheet.date_column is None:
        return None
    return max(each for each in sheet.date_columns if each <= max(column, sheet.date_column))


def _narrowed(sheet: Sheet, names: pa.Array) -> pa.Array:
    """`--instrument` picks one of a long table's several, or renames its only one."""
    if not (wanted := sheet.options.instrument) or not len(names):
        return names
    present = pc.unique(names).drop_null().to_pylist()
    if len(present) > 1 and wanted not in present:
        raise UnreadableError(f"it holds {len(present)} instruments, and {wanted} is not among them")
    if present and wanted not in present:
        sheet.warnings.append(f"The file names {present[0]}, which is read as {wanted}")
    return names if wanted in present else pa.repeat(wanted, len(names))


def _is_other(sheet: Sheet, names: pa.Array) -> np.ndarray:
    if not sheet.options.instrument:
        return np.zeros(len(names), dtype=bool)
    return pc.not_equal(names, sheet.options.instrument).fill_null(False).to_numpy(zero_copy_only=False)


def _keep_stocks(sheet: Sheet, name_column: int | None) -> None:
    """A fund's holdings list its cash and derivatives too. Here, cash is what the weights leave."""
    if name_column is None:
        return
    names = sheet.texts(name_column).to_pylist()
    kinds = (
        sheet.texts(column).to_pylist() if (column := sheet.find("asset_class")) is not None else [None] * len(names)
    )
    meanings = [kind and sheet.words.meaning(kind) for kind in kinds]
    titles = names if (column := sheet.find("name")) is None else sheet.texts(column).to_pylist()
    for row in np.flatnonzero(np.isin(np.array(names, dtype=object), ["-", "--", "–"])).tolist():
        if not meanings[row] and _CASH.search(titles[row] or ""):
            meanings[row] = "not_a_stock"
        elif meanings[row] != "not_a_stock":
            sheet.refuse([(row, f"the instrument is {names[row]!r}; expected its id")])
    odd = [
        (row, f"the asset class is {kinds[row]!r}, which is not known as a stock or as cash")
        for row, meaning in enumerate(meanings)
        if kinds[row] and meaning not in ("equity", "not_a_stock")
    ]
    sheet.refuse(odd)
    other = np.array(
        [
            meaning == "not_a_stock" or (name == "CASH" and not meaning)
            for name, meaning in zip(names, meanings, strict=True)
        ],
        dtype=bool,
    )
    if other.any():
        listed = ", ".join(f"{names[row]} ({kinds[row] or 'cash'})" for row in np.flatnonzero(other)[:20])
        sheet.warnings.append(f"{np.count_nonzero(other)} rows that are not stocks were left out: {listed}")
        sheet.keep(~other)


def _value_columns(kind: Kind, sheet: Sheet, candidates: list[int], is_long: bool) -> tuple[list[int], dict[int, str]]:
    """The columns to read and, in a wide table, whose each is."""
    columns = _described(sheet, [column for column in candidates if _dates_for(sheet, column) != column])
    if sheet.options.column:
        wanted = sheet.named(sheet.options.column)
        chosen = [column for column in columns if column.position in wanted]
        peers = [column for column in columns if chosen and column.field == chosen[0].field]
        chosen = _best_field(kind, sheet, chosen, is_long) if len(chosen) > 1 else chosen
    else:
        chosen = peers = _best_field(kind, sheet, columns, is_long)
    if any("adjusted" in sheet.words.roles(column.field) for column in chosen):
        sheet.warnings.append(
            f"Warning: {chosen[0].field} is adjusted for splits or dividends, which an index would then count twice"
        )
    if is_long:
        if len(chosen) != 1:
            raise UnreadableError(
                f"any of {sheet.listed([each.position for each in chosen])} may be the value; name one with --column"
            )
        return [chosen[0].position], {}
    names = _names_of(peers) or _names_of(chosen)
    if wanted_name := sheet.options.instrument:
        chosen = (
            [each for each in chosen if folded(wanted_name) in map(folded, each.names)] or chosen
            if len(chosen) > 1
            else chosen
        )
        if len(chosen) == 1:
            if any(given := chosen[0].names) and folded(wanted_name) not in map(folded, given):
                sheet.warnings.append(f"The file names {next(filter(None, given))}, which is read as {wanted_name}")
            return [chosen[0].position], {chosen[0].position: wanted_name}
        raise UnreadableError(
            f"none of its columns ({sheet.listed(sheet.others)}) is {wanted_name}; name one with --column"
        )
    if names is None and len(chosen) == 1:
        names = {chosen[0].position: instrument_above(sheet)}
    if names is None:
        raise UnreadableError(
            "its header does not name each column of values once; name one with --column and --instrument"
        )
    return [each.position for each in chosen], names


def instrument_above(sheet: Sheet) -> str:
    """The one instrument that a file is about, where no column says."""
    alone = [cells[0] for row in sheet.preamble if len(cells := [cell for cell in row if cell]) == 1]
    name = sheet.options.instrument or sheet.fact(lambda key: "instrument" in sheet.words.roles(key))
    if name := name or next(filter(_ISIN.fullmatch, alone), None):
        sheet.note(f"All rows are of {name}")
        return name
    raise UnreadableError("it does not say which instrument it is about; add a column instrument, or give --instrument")


def _described(sheet: Sheet, positions: list[int]) -> list[_Column]:
    def is_field(label: str) -> bool:
        return bool(sheet.words.roles(label).keys() & _FIELD_ROLES)

    all_tickers = len(sheet.header) == 1 and _are_tickers(
        [sheet.words.roles(sheet.title(each)).keys() & _FIELD_ROLES for each in positions if sheet.title(each)]
    )
    # One row holds the fields of all columns, so that a ticker such as LOW in another is never taken for one.
    counts = [
        (sum(is_field(row[each]) for each in positions), sum(not row[each].isupper() for each in positions))
        for row in sheet.header
    ]
    field_row = counts.index(max(counts))
    describes = [len(sheet.header) > 1 and "about" in sheet.words.roles(row[0]) for row in sheet.header]
    columns, carried = [], [""] * len(sheet.header)
    for position in positions:
        labels = ["" if is_aside else row[position] for row, is_aside in zip(sheet.header, describes, strict=True)]
        if len(sheet.date_columns) > 1 and position - 1 in sheet.date_columns:
            carried = [row[position - 1] for row in sheet.header]
        if not any(labels) and (
            position < (sheet.date_column or 0) or not is_filled(sheet.body.columns[position]).any()
        ):
            continue
        if (
            not is_field(labels[0])
            and (both := _TICKER_AND_FIELD.fullmatch(labels[0]))
            and is_field(both[2])
            and not both[2].isupper()
        ):
            columns.append(_Column(position, both[2], [both[1], *labels[1:]]))
            continue
        # A merged cell above several columns holds its text in the first alone.
        carried = labels = [
            label or (above if row else "") for row, (label, above) in enumerate(zip(labels, carried, strict=True))
        ]
        field = "" if all_tickers and labels[0].isupper() else next(filter(is_field, [labels[field_row]]), "")
        names = ["" if field and row == field_row else label for row, label in enumerate(labels)]
        columns.append(_Column(position, field, names))
    return columns


def _are_tickers(roles: list[set[str]]) -> bool:
    """Beside other tickers, LOW and OPEN are tickers too. `roles` are the fields that each title could name."""
    fields = [each for each in roles if each]
    return len(fields) * _MANY <= len(roles) or (
        len(fields) * 2 <= len(roles) and all(each == {"ignored"} for each in fields)
    )


def _best_field(kind: Kind, sheet: Sheet, columns: list[_Column], is_long: bool) -> list[_Column]:
    for role in (*_layout_of(kind).value_roles, "adjusted"):
        ranks = {column.position: match.rank for column in columns if (match := sheet.words.match(column.field, role))}
        if ranks:
            return [column for column in columns if ranks.get(column.position) == min(ranks.values())]
    unknown = [column for column in columns if not column.field]
    usable = [column for column in unknown if sheet.holds_numbers(column.position)]
    if not usable or len(unknown) < len(columns):
        expected = _layout_of(kind).value
        if not sheet.others:
            raise UnreadableError(f"it has no column for the {expected}")
        raise UnreadableError(
            f"none of its columns ({sheet.listed(sheet.others)}) is {expected}; name the one to use with --column"
        )
    text = [
        each.position
        for each in unknown
        if each not in usable and not is_no_value(sheet.body.columns[each.position]).all()
    ]
    if text and not is_long:
        sheet.warnings.append(f"Left out, since they hold no numbers: {sheet.listed(text)}")
    return usable


def _names_of(columns: list[_Column]) -> dict[int, str] | None:
    """From the first row of the header that tells the columns apart."""
    for labels in zip(*(column.names for column in columns), strict=True):
        if all(labels) and len(set(labels)) == len(labels):
            return {column.position: label for column, label in zip(columns, labels, strict=True)}
    return None
