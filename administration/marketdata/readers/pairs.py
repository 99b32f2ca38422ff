"""Which two currencies an FX series is about."""

import re

import pyarrow as pa

from administration.marketdata.readers.problems import UnreadableError
from administration.marketdata.readers.sheet import Sheet

_PAIR = re.compile(r"([A-Z]{3})[/_ .-]?([A-Z]{3})(=X?| CURNCY)?")


def split_pairs(table: pa.Table, sheet: Sheet) -> pa.Table:
    """From a column `name`, and perhaps `base`, to `base` and `quote`."""
    if "base" in table.column_names:
        return table.rename_columns({"name": "quote"})
    encoded = table["name"].combine_chunks().dictionary_encode()
    names = [name.upper() for name in encoded.dictionary.to_pylist()]
    pairs = [(pair[1], pair[2]) if (pair := _PAIR.fullmatch(name)) else ("", name) for name in names]
    common = _common_base(sheet, names) if any(not base for base, _ in pairs) else ""
    for position, name in enumerate(("base", "quote")):
        texts = [pair[position] or common for pair in pairs]
        table = table.append_column(name, pa.array(texts, pa.string()).take(encoded.indices))
    return table.drop_columns("name")


def _common_base(sheet: Sheet, names: list[str]) -> str:
    if base := sheet.options.base or sheet.fact(lambda key: "base" in sheet.words.roles(key)):
        return base.upper()
    # The European Central Bank's reference rates name no base, but always have this header.
    currencies = [sheet.title(column).upper() for column in sheet.others if sheet.title(column)]
    if "EUR" not in currencies and (
        currencies[:2] == ["USD", "JPY"] or (len(currencies) > 20 and {"USD", "JPY"} <= set(currencies))
    ):
        sheet.warnings.append("Read as the European Central Bank's layout: each rate is for one EUR")
        return "EUR"
    raise UnreadableError(f"it does not say what one unit buys {names[0]}; name pairs such as EUR/USD, or give --base")
