"""Corporate actions. The columns of each type are in `calculation/corporate_actions/table.py`."""

import numpy as np
import pyarrow as pa

from administration.marketdata.arrays import to_actions
from administration.marketdata.kinds.base import DATE, NUMBER, TEXT, Breaches, Kind
from administration.marketdata.kinds.rules import above_zero, bad_numbers, rows_where
from administration.marketdata.readers.columns import coded, numbers_of, texts_of
from calculation.corporate_actions.table import RULES


def _breaches(table: pa.Table) -> Breaches:
    for column in ("amount", "disadvantage"):
        yield from bad_numbers(table, column, lambda values: values < 0, "0 or more")
    for column in ("new", "old"):
        yield from above_zero(table, column)
    codes, types = coded(table["type"])
    given = {name: table[name].is_valid().to_numpy() for name in ("amount", "new", "old", "disadvantage", "other")}
    for code, name in enumerate(types):
        if (rule := RULES.get(name)) is None:
            continue
        rows = (codes == code) & table["status"].is_null().to_numpy()
        for column, present in given.items():
            if column in rule.needs:
                yield from rows_where(rows & ~present, f"a {name} needs {column}")
            elif column not in rule.may_have:
                yield from rows_where(rows & present, f"a {name} takes no {column}")
        if rule.refuses:
            is_bad, cause = rule.refuses
            yield from rows_where(rows & is_bad(numbers_of(table, "new"), numbers_of(table, "old"), given), cause)
    others = texts_of(table, "other")
    yield from rows_where((others == texts_of(table, "instrument")) & (others != ""), "other is the instrument itself")


def _told_apart(table: pa.Table) -> np.ndarray:
    """Number each row by its type and its other company. Payouts in cash may repeat, since they are summed."""
    (type_codes, types), (other_codes, others) = coded(table["type"]), coded(table["other"])
    adds_up = np.array([name in RULES and RULES[name].adds_up for name in types], dtype=bool)
    return np.where(adds_up[type_codes], -1, type_codes.astype(np.int64) * len(others) + other_codes)


ACTIONS = Kind(
    "actions",
    {
        "ex_date": DATE,
        "instrument": TEXT,
        "type": TEXT,
        "amount": NUMBER,
        "currency": TEXT,
        "new": NUMBER,
        "old": NUMBER,
        "disadvantage": NUMBER,
        "other": TEXT,
        "status": TEXT,
    },
    required=("ex_date", "instrument", "type"),
    key=("ex_date", "instrument", "type"),
    date_column="ex_date",
    rules=_breaches,
    has_action_terms=True,
    repeats=_told_apart,
    aliased_columns=("instrument", "other"),
    needs_known_instruments=True,
    in_memory=lambda table: {"all_actions": to_actions(table)},
)
