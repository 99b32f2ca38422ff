"""Kinds with several columns for each row: instruments, actions, universes and the like."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.kinds.actions import ACTIONS
from administration.marketdata.kinds.base import DATE, NUMBER, Kind
from administration.marketdata.readers.grid import is_filled
from administration.marketdata.readers.numbers import NO_VALUE, Numbers, is_no_value
from administration.marketdata.readers.problems import UnreadableError
from administration.marketdata.readers.series import LINE, instrument_above
from administration.marketdata.readers.sheet import Sheet
from administration.marketdata.readers.synonyms import folded
from calculation.corporate_actions.table import ActionType

_CURRENCY_SIGNS = {"€": "EUR", "£": "GBP", "p": "GBX", "GBp": "GBX", "US$": "USD"}
_UNIT_IN_TITLE = re.compile(r"[(\[](?:in )?((?!NET|DPS)[A-Z]{3}|GBp|[Pp]ence|p|[€£$])[)\]]")
_RATIO = re.compile(r"\x01?([0-9]+(?:\.[0-9]+)?)(?:\s*(?::|/|-?for-?)\s*([0-9]+(?:\.[0-9]+)?))?")


def read_records(kind: Kind, sheet: Sheet) -> pa.Table:
    found: dict[str, int | None] = {kind.date_column: sheet.date_column} if kind.date_column else {}
    for name in sorted(kind.columns.keys() - found.keys(), key=lambda name: (name != "instrument", name)):
        found[name] = sheet.find(name, besides=found.values() if name != "isin" else ())
    if (
        kind.has_action_terms
        and sheet.find("dividend", "split") is not None
        and (found["type"] is None or found["amount"] is None)
    ):
        return _dividends_and_splits(sheet, found)
    supplied = {kind.date_column, "instrument" if kind.has_action_terms else None}
    if missing := [name for name in kind.required if found[name] is None and name not in supplied]:
        raise UnreadableError(f"it has no column {' or '.join(missing)}; its columns are {sheet.listed(sheet.others)}")
    sheet.require_whole_rows(max(found[name] or 0 for name in kind.required))

    columns = {name: _column(kind, sheet, name, column) for name, column in found.items()}
    if kind.has_action_terms:
        columns |= _terms(sheet, found, columns)
    unused = [column for column in sheet.others if column not in found.values() and sheet.title(column)]
    if kind.takes_more_columns:
        columns |= {
            name: _free_column(sheet, column)
            for column in unused
            if (name := _snake(sheet.title(column))) not in columns
        }
    elif unused:
        sheet.warnings.append(f"Columns that were not used: {sheet.listed(unused)}")
    return pa.table(columns | {LINE: sheet.body.lines})


def _column(kind: Kind, sheet: Sheet, name: str, column: int | None) -> pa.Array:
    if name == kind.date_column:
        days = sheet.dates(column, name, required=name in kind.required)
        return (
            days
            if name in kind.required
            else days.fill_null(sheet.dates(None, name, required=False)[0] if len(days) else None)
        )
    if column is None:
        named = name == "instrument" and name in kind.required
        return pa.repeat(instrument_above(sheet), len(sheet)) if named else pa.nulls(len(sheet), kind.columns[name])
    if kind.columns[name] == DATE:
        return sheet.dates(column, name)
    if kind.columns[name] == NUMBER:
        return sheet.numbers(column, name, kind.per_cent.get(name, "refused"))
    return sheet.texts(column, _tidier(sheet, name))


def _tidier(sheet: Sheet, name: str) -> Callable[[str], str]:
    def code(text: str) -> str:
        text = unicodedata.normalize("NFKC", text)
        is_absent = text.lower() in NO_VALUE and (name, text) != ("country", "NA")
        return "" if is_absent else {"GBp": "GBX", "ZAc": "ZAC"}.get(text, text.upper())  # GBp is pence, not pounds.

    def word(text: str) -> str:
        own = next((kind.value for kind in ActionType if folded(kind) == folded(text)), None)
        return own or sheet.words.meaning(text) or text.lower()

    def parts(text: str) -> str:
        return "|".join(filter(None, (part.strip() for part in re.split("[|;,]", text))))

    tidiers: dict[str, Callable[[str], str]] = dict.fromkeys(("currency", "country", "exchange", "isin"), code)
    tidiers |= dict.fromkeys(("type", "status", "norms_breach"), word) | dict.fromkeys(("scheme", "group"), str.lower)
    return (tidiers | {"activities": parts}).get(name, str)


def _terms(sheet: Sheet, found: dict[str, int | None], columns: dict[str, pa.Array]) -> dict[str, pa.Array]:
    """What an action's other cells imply: a ratio such as 3:2, and the currency of an amount such as €0.50."""
    implied = {}
    if found["new"] is None and (column := sheet.find("ratio")) is not None:
        implied["new"], implied["old"] = _ratios(sheet, column)
    if found["amount"] is not None:
        implied["currency"] = _currencies(sheet, found["amount"], columns["currency"])
    return implied


def _currencies(sheet: Sheet, amounts: int, stated: pa.Array) -> pa.Array:
    in_title = _UNIT_IN_TITLE.search(sheet.title(amounts))
    named = "" if not in_title else "p" if in_title[1].lower() == "pence" else in_title[1]
    units = [unit or named for unit in Numbers(sheet.body.columns[amounts]).units]
    signed = [_CURRENCY_SIGNS.get(unit, unit if re.fullmatch("[A-Z]{3}", unit) else None) for unit in units]
    listed = stated.to_pylist()
    sheet.refuse(
        [
            (row, f"the amount is in {signed[row]}, but the currency is {given}")
            for row, given in enumerate(listed)
            if given and signed[row] not in (None, given)
        ]
    )
    if unclear := {
        unit for unit, sign, given in zip(units, signed, listed, strict=True) if unit and not (sign or given)
    }:
        sheet.warnings.append(
            f"Amounts marked {', '.join(sorted(unclear))} are taken to be in the instrument's own currency"
        )
    return pc.coalesce(stated, pa.array(signed, pa.string()))


def _ratios(sheet: Sheet, column: int) -> tuple[pa.Array, pa.Array]:
    cells = sheet.body.columns[column]
    if not pc.any(pc.match_substring_regex(cells, "[0-9] *(:|/|-?for)")).as_py():
        new = sheet.numbers(column, "the ratio")
        return new, pc.if_else(new.is_valid(), 1.0, pa.scalar(None, pa.float64()))
    matches = [_RATIO.fullmatch(cell) for cell in cells.to_pylist()]
    odd = np.flatnonzero(~is_no_value(cells) & np.array([match is None for match in matches], dtype=bool))
    sheet.refuse([(row, f"the ratio is {cells[row].as_py()!r}; expected new:old, such as 3:2") for row in odd.tolist()])
    new, old = ([float(match[part] or 1) if match else None for match in matches] for part in (1, 2))
    return pa.array(new, pa.float64()), pa.array(old, pa.float64())


def _dividends_and_splits(sheet: Sheet, found: dict[str, int | None]) -> pa.Table:
    """A price history with a column for each, in which 0, or a split of 1, means none."""
    sheet.require_whole_rows(-1)
    shared = {
        "ex_date": sheet.dates(sheet.date_column, "ex_date"),
        "instrument": _column(ACTIONS, sheet, "instrument", found["instrument"]),
        "status": _column(ACTIONS, sheet, "status", found["status"]),
        LINE: sheet.body.lines,
    }
    parts = []
    if (column := sheet.find("dividend")) is not None:
        amounts = sheet.numbers(column, "the dividend")
        currencies = _currencies(sheet, column, _column(ACTIONS, sheet, "currency", found["currency"]))
        types = pc.replace_substring_regex(
            _column(ACTIONS, sheet, "type", found["type"]), "^(regular|cash)$", "dividend"
        )
        terms = {"type": types.fill_null("dividend"), "amount": amounts, "currency": currencies}
        parts.append(pa.table(shared | terms).filter(pc.not_equal(amounts, 0)))
    if (column := sheet.find("split")) is not None:
        new, old = _ratios(sheet, column)
        splits = pa.table(shared | {"type": pa.repeat("split", len(sheet)), "new": new, "old": old})
        parts.append(splits.filter((pc.field("new") != 0) & (pc.field("new") != pc.field("old"))))
    used = [*(found[name] for name in ("instrument", "currency", "status", "type")), sheet.find("dividend"), column]
    unused = [each for each in sheet.others if each not in used and sheet.title(each) and not sheet.holds_numbers(each)]
    if unused:
        sheet.warnings.append(f"Columns that were not used: {sheet.listed(unused)}")
    sheet.note("Dividends and splits come from columns of their own")
    return pa.concat_tables(parts, promote_options="default")


def _free_column(sheet: Sheet, column: int) -> pa.Array:
    """It stays text. Numbers in it are respelt, so that a rule can read them whatever their locale."""
    cells = Numbers(sheet.body.columns[column])
    is_plain = pc.match_substring_regex(sheet.body.columns[column], r"^\x01?-?[0-9]+(\.[0-9]+)?$").to_numpy(
        zero_copy_only=False
    )
    if not (cells.is_number | cells.is_empty).all() or not (is_filled(cells.column) & ~cells.is_empty).any():
        return sheet.texts(column)
    if (is_plain | cells.is_empty).all() and not cells.two_ways("."):
        return pc.if_else(cells.is_empty, pa.scalar(None, pa.string()), sheet.texts(column))
    return sheet.numbers(column, sheet.title(column), "unit").cast(pa.string())


def _snake(title: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", title.lower())) or "unnamed"
