"""FX fixings, interest rates and tax rates."""

from collections import defaultdict
from collections.abc import Iterator
from math import log

import numpy as np

from administration.marketdata.checks.scope import CONTEXT, Found, Scope
from calculation.arrays import Days, Floats, date_at
from calculation.market.quotes import Panel

# One unit of each of the first has always bought more than one of each of the second.
_LARGE_UNITS = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD"}
_SMALL_UNITS = {"JPY", "SEK", "NOK", "DKK", "HKD", "CNY", "INR", "KRW", "HUF", "CZK", "IDR", "TWD", "THB", "ISK", "PHP"}
_DAYS_TO_COME_BACK = 30


def fx_faults(scope: Scope) -> Iterator[Found]:
    panel = scope.around(scope.market.fx)
    alone = list(_each_pair_alone(scope, panel))
    yield from alone
    yield from _against_other_routes(scope, panel, {each.instrument for each in alone if each.check.startswith("fx_")})


def _against_other_routes(scope: Scope, panel: Panel, in_doubt: set[str]) -> Iterator[Found]:
    """Each pair against its reverse and its crosses among the pairs that began before it."""
    legs: dict[str, dict[str, Floats]] = defaultdict(dict)
    for pair in sorted(
        panel.columns.keys() - in_doubt, key=lambda pair: (scope.market.fx.first_day(pair) or scope.last, pair)
    ):
        (base, quote), rates = pair.split("/"), panel.values[:, panel.columns[pair]]
        routes = [rate * legs[via][quote] for via, rate in legs[base].items() if quote in legs[via]]
        implied = np.full(len(rates), np.nan)
        for route in [*routes, legs[base].get(quote, implied)]:
            implied = np.where(np.isnan(route), implied, route)
        apart = np.abs(np.log(rates / implied)) > log(1 + scope.limits.fx_cross_percent / 100)
        for row in np.flatnonzero(apart & ~np.append(False, apart[:-1])).tolist():
            is_inverse = abs(log(rates[row] * implied[row])) < 0.02
            message = f"The rate is {rates[row]:.10g}, but the other pairs give {implied[row]:.6g}"
            yield Found(date_at(panel.days, row), pair, "fx_inverted" if is_inverse else "fx_cross", message, "fx")
        if not apart.any():
            legs[base].setdefault(quote, rates)
            legs[quote].setdefault(base, 1 / rates)


def _each_pair_alone(scope: Scope, panel: Panel) -> Iterator[Found]:
    for pair in panel.columns:
        days, rates = panel.series(pair)
        base, quote = pair.split("/")
        backwards = (base in _LARGE_UNITS and quote in _SMALL_UNITS, base in _SMALL_UNITS and quote in _LARGE_UNITS)
        if len(rates) and (rates[0] < 1 if backwards[0] else backwards[1] and rates[0] > 1):
            yield Found(date_at(days, 0), pair, "fx_inverted", f"{rates[0]:.10g} looks like {quote}/{base}", "fx")
        elif len(rates) and rates[0] == 1:
            yield Found(date_at(days, 0), pair, "fx_is_one", "The rate is exactly 1, as a placeholder would be", "fx")
        yield from _fx_moves(scope, pair, days, rates, is_wrong=len(rates) > 0 and rates[0] == 1)
    yield from _no_longer_published(scope, panel, "fx")


def _fx_moves(scope: Scope, pair: str, days: Days, rates: Floats, is_wrong: bool) -> Iterator[Found]:
    logs = np.log(rates)
    moves = np.diff(logs)
    comes_back = {int(np.argmax(rates != 1)) - 1} if is_wrong else set()
    for at in np.flatnonzero((np.abs(moves) > 0.02) | ((rates[1:] == 1) & (moves != 0))).tolist():
        went = f"The rate goes from {rates[at]:.10g} to {rates[at + 1]:.10g}"
        if at in comes_back:
            continue
        if rates[at + 1] == 1:
            check, message = "fx_is_one", f"{went} exactly, as a placeholder would be"
        elif abs(logs[at] + logs[at + 1]) < min(0.3 * abs(moves[at]), 0.05):
            check, message = "fx_inverted", f"{went}, which is about its inverse"
        elif abs(moves[at]) > log(1 + scope.limits.fx_jump_percent / 100):
            check, message = "fx_jump", went
        else:
            continue
        yield Found(date_at(days, at + 1), pair, check, message, "fx")
        later = moves[at + 1 : at + 1 + _DAYS_TO_COME_BACK]
        comes_back.update(at + 1 + np.flatnonzero(np.abs(later + moves[at]) < 0.5 * abs(moves[at]))[:1])


def rate_faults(scope: Scope) -> Iterator[Found]:
    panel = scope.around(scope.market.rates)
    for name in panel.columns:
        days, rates = panel.series(name)
        # Rates near zero exist, but are not quoted to so many places.
        start, sizes, is_fine = rates[:60], np.abs(rates), np.abs(rates * 1000 - np.rint(rates * 1000)) > 1e-6
        if (
            len(start)
            and (np.abs(start) < 0.2).all()
            and is_fine[:60].mean() > 0.5
            and scope.market.rates.first_day(name) == date_at(days, 0)
        ):
            yield Found(
                date_at(days, 0),
                name,
                "rate_as_fraction",
                f"{rates[0]:.10g} looks like a fraction, not per cent",
                "rates",
            )
        fraction = (sizes[:-1] >= 0.03) & (sizes[1:] * 40 < sizes[:-1]) & ((sizes[1:] * 250 > sizes[:-1]) | is_fine[1:])
        recovery = (sizes[:-1] > 0) & (sizes[:-1] * 40 < sizes[1:]) & (np.cumsum(fraction) > 0)
        for at in np.flatnonzero(
            fraction | ((np.abs(np.diff(rates)) > scope.limits.rate_jump_points) & ~recovery)
        ).tolist():
            went = f"The rate goes from {rates[at]:.10g} to {rates[at + 1]:.10g}"
            verdict = (
                ("rate_as_fraction", f"{went}, which looks like a fraction, not per cent")
                if fraction[at]
                else ("rate_jump", went)
            )
            yield Found(date_at(days, at + 1), name, *verdict, "rates")
    yield from _no_longer_published(scope, panel, "rates")


def tax_faults(scope: Scope) -> Iterator[Found]:
    panel = scope.around(scope.market.withholding)
    names = list(panel.columns)
    for row, column in zip(*np.nonzero((panel.values > 0) & (panel.values < 1)), strict=True):
        message = f"A tax rate of {panel.values[row, column]:.10g} looks like a fraction, not per cent"
        yield Found(date_at(panel.days, row), names[column], "rate_as_fraction", message, "withholding")


def _no_longer_published(scope: Scope, panel: Panel, kind: str) -> Iterator[Found]:
    """Dated on the first weekday without a fixing, once other data has gone on for too long."""
    if not len(panel.days):
        return
    reached = np.datetime64(max(date_at(panel.days, -1), min(scope.last_close or scope.first, scope.last + CONTEXT)))
    for name in panel.columns:
        days, _ = panel.series(name)
        for day in days[np.diff(np.append(days, reached + 1)).astype(int) > scope.limits.stale_days]:
            missed = np.busday_offset(day, 1, roll="backward").item()
            yield Found(
                missed,
                name,
                "no_longer_published",
                f"There has been no fixing since {day}, so that one is carried",
                kind,
            )
