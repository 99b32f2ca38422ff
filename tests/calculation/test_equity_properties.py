"""On random markets with halts, three currencies and every kind of action."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from administration.indices.backtest import with_calendars
from calculation.attribution import contributions
from calculation.calendars import weekdays_between
from calculation.engine import calculate
from tests.support.cutting import assert_cuts_change_nothing
from tests.support.equities import equity
from tests.support.markets import actions, decrement, define, jan, market

FIRST, LAST = jan(2), date(2024, 3, 15)
NAMES = [f"S{number:02}" for number in range(14)]
TERMS = ["dividend,1", "dividend,0.01,USD", "special_dividend,3", "capital_repayment,2", "split,,,11,10"]
TERMS += ["stock_dividend,,,1,20", "rights,60,,1,9", "buyback,150,,1,50", "stock_distribution,,,1,50,,S13"]
ONCE = ["merger,,,1,2,,S12", "delisting", "insolvency,0", "spin_off,5,,1,2,,KID"]


def random_market(seed):
    random = np.random.default_rng(seed)
    days = weekdays_between(date(2023, 12, 20), LAST).tolist()

    def walk(name, first, spread):
        values = first * np.exp(np.cumsum(random.normal(0, spread, len(days))))
        return [
            f"{day},{name},{value:.5f}"
            for day, value in zip(days, values, strict=True)
            if day == days[0] or random.random() > 0.25
        ]

    def some_day():
        return FIRST + timedelta(int(random.integers(-5, 70)))

    listed = [
        f"{some_day()},{name},{terms}"
        for name in NAMES[:12]
        for terms in random.choice(TERMS, 4, replace=False)
        if terms
    ]
    listed += [f"{some_day()},{name},{terms}" for name, terms in zip(NAMES, ONCE, strict=False)]
    universe = [
        f"{day},{name},{random.integers(1, 99)},{random.integers(1, 9)}" for day in days[::15] for name in NAMES
    ]
    currencies = [f"{name},{('EUR', 'USD', 'GBX')[row % 3]},FR" for row, name in enumerate([*NAMES, "KID"])]
    prices = [row for name in NAMES for row in walk(name, 100 * (80 if NAMES.index(name) % 3 == 2 else 1), 0.02)]
    return market(
        instruments="\n".join(["instrument,currency,country", *currencies]),
        prices="\n".join(["date,instrument,close", *prices, *walk("KID", 400, 0.02)[30:]]),
        fx="\n".join(["date,base,quote,rate", *walk("EUR,USD", 1.1, 0.004), *walk("EUR,GBP", 0.85, 0.004)]),
        withholding="date,country,percent\n2020-01-01,FR,25\n2024-02-01,FR,30",
        actions=actions(*listed),
        universe="\n".join(["date,instrument,shares_outstanding,score", *universe]),
        closures="date,exchange\n2024-02-07,XLON",
    )


@st.composite
def definitions(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    formula = one_of("standard", "divisor")
    day = one_of("first wednesday", "every friday", "every business day")
    more = f"""
        start_level = 1000
        fixing_day = "{one_of("selection", "rebalance")}"
        [blocks.stocks.schedule]
        day = "{day}"
        selection = {{ days_before = {one_of(0, 3, 7)}, counted_from = "scheduled", calendar = "weekdays" }}
        [blocks.stocks.selection]
        candidates = "universe"
        steps = [{{ method = "rank", by = "score", top = 9, buffer = {{ stay_within = 11 }} }}]
    """
    dividends = one_of("payer", "cash_pocket", *(["divisor"] if formula == "divisor" else []))
    weighting = one_of('method = "equal"', 'method = "market_value", cap = 0.25')
    blocks = equity(formula, one_of("price", "net", "gross"), dividends, weighting, more)
    rounding = one_of("{ level = 2 }", "{ level = 2, prices = 4, fx = 6, shares = 6, divisor = 9 }")
    fee = decrement('block = "stocks"', "multiplied_percent", 5)
    return define(blocks + fee, start_date=str(FIRST), calendar='"XLON"', rounding=rounding)


@settings(max_examples=50)
@given(definitions(), st.integers(0, 10**6), st.sets(st.dates(FIRST, LAST), max_size=12))
def test_any_way_of_cutting_gives_the_same_bits(definition, seed, cuts):
    assert_cuts_change_nothing(definition, with_calendars(random_market(seed), definition, LAST), cuts, LAST)


@settings(max_examples=10)
@given(definitions(), st.integers(0, 10**6))
def test_each_day_is_explained_by_its_composition_and_its_parts(definition, seed):
    data = with_calendars(random_market(seed), definition, LAST)
    previous = calculate(definition, None, data, FIRST)
    for day in data.calendar(["XLON"]).between(jan(3), LAST).tolist():
        today = calculate(definition, previous.state, data, day)
        assert today.baskets["stocks"].closing.level == pytest.approx(today.terms["stocks: level"][0], rel=1e-13)
        *components, rounding = contributions(definition, previous.state, today)
        assert sum(row.total for row in components) == pytest.approx(today.levels[0] / previous.levels[0] - 1, abs=1e-6)
        assert abs(rounding.total) < 1e-6
        previous = today
