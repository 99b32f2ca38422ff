import re
from collections.abc import Iterator

import numpy as np

from administration.marketdata.checks.scope import Found, Scope
from calculation.arrays import Floats, date_at
from calculation.corporate_actions.table import DIVIDENDS, ActionType
from calculation.market.actions import Actions
from calculation.market.fx import exchange_rates

_HUNDREDFOLD = (30, 300)  # wide, since dividends vary and shares split
_NEIGHBOURS = 3
_SPECIAL_MAY_BE_LARGER_BY = 3


def dividend_faults(scope: Scope) -> Iterator[Found]:
    dividends = scope.actions.take(scope.actions.of_type(DIVIDENDS))
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(dividends.instrument.tolist()):
        rows_of.setdefault(name, []).append(row)
    for name, rows in rows_of.items():
        paid = dividends.take(rows)
        yield from _entered_twice(scope, name, paid)
        yield from _implausible(scope, name, paid)


def without_the_close(message: str) -> str:
    """A coming dividend is held against each new close, though the dividend is still the same."""
    return re.sub(r" is \S+% of the close of [^,:]+", "", message)


def _entered_twice(scope: Scope, name: str, paid: Actions) -> Iterator[Found]:
    amounts = _in_currency(scope, paid, getattr(scope.listings.get(name), "currency", ""))
    for step in range(1, min(len(paid), 3)):
        near = (paid.ex_date[step:] - paid.ex_date[:-step]).astype(int) <= scope.limits.dividend_repeat_days
        same = (paid.amount[step:] == paid.amount[:-step]) | np.isclose(amounts[step:], amounts[:-step], 0.005, 0)
        for row in np.flatnonzero(near & same & (paid.amount[step:] > 0)):
            message = f"A dividend of {paid.amount[row]:.10g} is entered twice, the other on {paid.ex_date[row]}"
            yield Found(date_at(paid.ex_date, row + step), name, "dividend_twice", message, "actions")


def _implausible(scope: Scope, name: str, paid: Actions) -> Iterator[Found]:
    days, closes = scope.prices.series(name)
    currency = getattr(scope.listings.get(name), "currency", "")
    amounts, regular = _in_currency(scope, paid, currency), paid.type == ActionType.DIVIDEND.value
    prices = np.append(np.nan, closes)[np.searchsorted(days, paid.ex_date)]
    percent = 100 * amounts / prices
    too_large = percent > scope.limits.dividend_percent * np.where(regular, 1, _SPECIAL_MAY_BE_LARGER_BY)
    too_small = (percent > 0) & (percent < scope.limits.pence_dividend_percent) & (currency == "GBX")
    steps = np.abs(np.diff(np.log(np.where(amounts > 0, amounts, np.nan)))) > np.log(_HUNDREDFOLD[0])
    for row in np.flatnonzero(too_large | too_small | np.append(False, steps) | np.append(steps, False)).tolist():
        if np.isnan(percent[row]):
            continue
        others = [
            each
            for each in range(max(row - _NEIGHBOURS, 0), min(row + _NEIGHBOURS + 1, len(paid)))
            if each != row and regular[each]
        ]
        usual = np.median(amounts[others]) if len(others) > 1 and regular[row] and amounts[row] else np.nan
        hundredfold = usual > 0 and _HUNDREDFOLD[0] < max(amounts[row] / usual, usual / amounts[row]) < _HUNDREDFOLD[1]
        amount = f"{paid.amount[row]:.10g} {paid.currency[row]}".strip()
        what = f"The dividend of {amount} is {percent[row]:.3g}% of the close of {prices[row]:.10g}"
        day = date_at(paid.ex_date, row)
        if too_small[row] or (currency in ("GBX", "GBP") and hundredfold):
            yield Found(day, name, "pence_and_pounds", f"{what}: pence and pounds are mixed up", "actions")
        elif too_large[row] or hundredfold:
            against = ", and about a hundred times off its other dividends" if hundredfold else ""
            yield Found(day, name, "dividend_size", f"{what}{against}", "actions")


def _in_currency(scope: Scope, paid: Actions, currency: str) -> Floats:
    amounts = paid.amount.copy()
    for other in set(paid.currency.tolist()) - {"", currency}:
        days, positions = np.unique(paid.ex_date[paid.currency == other], return_inverse=True)
        rates = (
            exchange_rates(scope.market.fx, other, currency, days, None)[0] if currency else np.full(len(days), np.nan)
        )
        amounts[paid.currency == other] *= rates[positions]
    return amounts
