"""Rule 9 of the design: however a calculation is cut, every bit is the same."""

from datetime import date, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from administration.indices.backtest import with_calendars
from calculation.calendars import weekdays_between
from tests.support.cutting import assert_cuts_change_nothing
from tests.support.markets import actions, define, market

FIRST, LAST = date(2023, 11, 1), date(2024, 4, 30)
STEP = "{ decay = 0.9, opening_window = 8 }"


def random_market(seed):
    random = np.random.default_rng(seed)
    days = weekdays_between(FIRST, LAST).tolist()

    def rows(name, first, spread, since=0):
        walk = first * np.exp(np.cumsum(random.normal(0, spread, len(days))))
        kept = random.random(len(days)) > 0.2
        kept[since] = True
        return [f"{day},{name},{value:.5f}" for day, value, keep in zip(days, walk, kept, strict=True) if keep][since:]

    def some_days():
        return [FIRST + timedelta(int(offset)) for offset in random.choice(180, 6, replace=False)]

    return market(
        instruments="instrument,currency\nA,USD\nF,USD\nB,GBX",
        prices="\n".join(
            ["date,instrument,close", *rows("F", 20, 0.01), *rows("A", 50, 0.02, 50), *rows("B", 900, 0.02)]
        ),
        rates="\n".join(["date,instrument,percent", *rows("R", 3, 0.02)]),
        fx="\n".join(["date,base,quote,rate", *rows("EUR,USD", 1.1, 0.004), *rows("GBP,USD", 1.3, 0.004)]),
        actions=actions(
            *(f"{day},{name},dividend,0.3" for name in "AF" for day in some_days()),
            *(f"{day},{name},split,,,21,20" for name in "AF" for day in some_days()),
        ),
    )


@st.composite
def towers(draw):
    """Every kind of block, one on top of the other."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    volatility = one_of(
        'method = "window", days = [5, 12]',
        'method = "window", days = 10, subtract_mean = true',
        'method = "ewma", decay = [0.8, 0.95], opening_window = 10',
        f'method = "two_step", step1 = {STEP}, step2 = {STEP}',
    )
    blocks = f"""
        [blocks.stock]
        type = "total_return"
        instrument = "A"
        reinvest = "{one_of("close", "open")}"
        proxy = {{ instrument = "F", before = {one_of("2024-01-15", "2024-02-20")} }}
        [blocks.cash]
        type = "cash"
        rate = "R"
        day_count = "act/360"
        [blocks.mix]
        type = "basket"
        components = [{{ block = "stock", weight = 0.6 }}, {{ series = "B", currency = "GBX", weight = 0.4 }}]
        reweight = {one_of('"daily"', '"scheduled"' + chr(10) + 'schedule = { day = "last business day" }')}
        [blocks.target]
        type = "volatility_target"
        underlying = {{ block = "mix" }}
        cash = {{ block = "cash" }}
        return_type = "total"
        target_percent = 15
        max_exposure = 1.5
        lag = {one_of(0, 1, 3)}
        volatility = {{ {volatility} }}
        [blocks.costs]
        type = "transaction_cost"
        underlying = {{ block = "target" }}
        turnover_of = "{one_of("target", "mix")}"
        percent = 0.1
        [blocks.excess]
        type = "excess_return"
        underlying = {{ block = "costs" }}
        cash = {{ block = "cash" }}
        [blocks.fee]
        type = "fee"
        underlying = {{ block = "excess" }}
        percent = 0.5
        day_count = "act/365"
        [blocks.less]
        type = "decrement"
        underlying = {{ block = "fee" }}
        form = "{one_of("points", "subtracted_percent", "multiplied_percent")}"
        amount = {one_of(5, 600)}
        day_count = "act/360"
    """
    return define(blocks, start_date="2024-01-02", calendar='"XLON"', rounding="{ level = 2, prices = 3, fx = 6 }")


@settings(max_examples=60)
@given(towers(), st.integers(0, 10**6), st.sets(st.dates(date(2024, 1, 2), LAST), max_size=8))
def test_any_way_of_cutting_gives_the_same_bits(definition, seed, cuts):
    assert_cuts_change_nothing(definition, with_calendars(random_market(seed), definition, LAST), cuts, LAST)


@settings(max_examples=6)
@given(towers(), st.integers(0, 10**6))
def test_day_by_day_gives_the_same_bits(definition, seed):
    every_day = weekdays_between(date(2024, 1, 2), LAST).tolist()
    assert_cuts_change_nothing(definition, with_calendars(random_market(seed), definition, LAST), every_day, LAST)
