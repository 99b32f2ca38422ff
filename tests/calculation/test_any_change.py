"""Whichever key of a definition changes, on whichever day, the level is continuous and the change takes effect."""

from datetime import date

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from administration.indices.runs.replay import handed_over
from calculation.continuing import at_level
from calculation.engine import calculate
from calculation.errors import DefinitionError
from calculation.market.views import frozen_after
from calculation.state import State
from tests.support.sample_market import DAYS, LAST, START, example, sample_market

BY_SIZE = '{ method = "rank", by = "market_value", top = %d }'
TOP = {
    "calendar": ['"weekdays"', '"XLON"', '"XNYS"'],
    "rounding": ["{ level = 2 }", "{ level = 4, prices = 1 }", "{ level = 2, fx = 2 }"],
}
# Keys that are valid only together count as one.
EQUITY = {
    "formula": ['"standard"', '"divisor"\nstart_divisor = 1', '"divisor"\nstart_divisor = 1000000', '"divisor"'],
    "return_type": ['"gross"', '"net"', '"price"', '"net"\nwithholding_percent = { FR = 10 }'],
    "dividends": ['"payer"', '"cash_pocket"', '"divisor"'],
    "fixing_day": ['"selection"', '"rebalance"'],
    "schedule.day": ['"first wednesday"', '"third friday"', '"last business day"', '"every monday"'],
    "schedule.months": ["[1, 2, 3, 4, 5, 6, 7, 8, 9]", "[1, 3, 5, 7]"],
    "schedule.reconstitution_months": [None, "[1, 5]", "[3, 7]"],
    "schedule.selection": [None, *(f'{{ days_before = {n}, counted_from = "actual" }}' for n in (3, 9, 15))],
    "selection.candidates": ['"universe"', '["A", "B", "C"]', '["A", "C", "D"]', '["A", "B", "C", "D"]'],
    "selection.steps": [
        None,
        f"[{BY_SIZE % 3}]",
        '[{ method = "rank", by = "score", top = 3 }]',
        '[{ method = "filter", column = "sector", none_of = "oil & gas" }]',
    ],
    "selection.first_selection": [None, '"scheduled"'],
    "weighting": [
        '{ method = "equal" }',
        '{ method = "market_value" }',
        '{ method = "proportional", column = "score", cap = 0.6 }',
        '{ method = "rank", weights = [0.5, 0.3, 0.2] }',
    ],
}
BY_PRICE = EQUITY | {
    "formula": ['"divisor"'],
    "dividends": ['"divisor"', '"cash_pocket"'],
    "weighting": ['{ method = "price" }', '{ method = "equal" }\nstart_divisor = 100'],
}
BY_RANK = EQUITY | {
    "selection.steps": [None],
    "weighting": [
        f'{{ method = "rank", weights = {weights} }}\nselection.steps = [{BY_SIZE % len(weights)}]'
        for weights in ([0.5, 0.3, 0.2], [0.6, 0.4], [1.0])
    ],
}
SUPPLIED = {key: EQUITY[key] for key in ("formula", "return_type", "dividends", "fixing_day")} | {
    "schedule.day": ['"first wednesday"'],
    "schedule.selection": ['{ days_before = 3, counted_from = "scheduled", calendar = "weekdays" }'],
    "weighting": ['{ method = "supplied" }', '{ method = "equal" }\nselection.candidates = ["A", "D"]'],
}
TOWER = {
    "stock.type": ['"total_return"'],
    "stock.instrument": ['"A"', '"B"'],
    "stock.reinvest": ['"close"', '"open"'],
    "stock.start_date": [None, "2023-09-05"],
    "cash.type": ['"cash"\ncash.rate = "R"'],
    "cash.day_count": ['"act/360"', '"act/365"'],
    "mix.type": ['"basket"'],
    "mix.components": [
        f'[{{ block = "stock", weight = {weight} }}, {{ {other}, weight = {1 - weight} }}]'
        for weight in (0.5, 0.75)
        for other in ('series = "D"', 'series = "C", currency = "GBX"')
    ],
    "mix.reweight": ['"daily"', *(f'"scheduled"\nmix.schedule.day = "{day} friday"' for day in ("first", "third"))],
    "target.type": ['"volatility_target"\ntarget.underlying.block = "mix"\ntarget.cash.block = "cash"'],
    "target.return_type": ['"total"', '"excess"'],
    "target.target_percent": ["10", "15"],
    "target.max_exposure": ["1", "1.5"],
    "target.lag": ["1", "3"],
    "target.volatility": ['{ method = "window", days = 10 }', '{ method = "window", days = [5, 20] }'],
    "less.type": ['"decrement"\nless.underlying.block = "target"\nless.day_count = "act/360"'],
    "less.form": ['"subtracted_percent"', '"multiplied_percent"'],
    "less.amount": ["0", "5"],
}


@st.composite
def changes(draw, header, choices):
    """The old and the new definition, and the last day under the old."""

    def definition(keys):
        lines = (f"{key} = {value}" for key, value in keys.items() if key not in TOP and value is not None)
        try:
            return example("\n".join([header, *lines]), **{key: keys[key] for key in TOP})
        except DefinitionError:
            assume(False)

    random, choices = draw(st.randoms(use_true_random=True)), choices | TOP
    old = {key: random.choice(values) for key, values in choices.items()}
    key = random.choice([key for key, values in choices.items() if len(values) > 1])
    new = old | {key: random.choice([each for each in choices[key] if each != old[key]])}
    return definition(old), definition(new), random.choice([day for day in DAYS if START <= day < date(2024, 6, 1)])


def changed(old, new, day, market):
    closing = calculate(old, None, market, day).state
    opening = State.decode(handed_over(closing, old, new, market).encoded)
    return opening, closing.blocks[old.block_order[-1]]["level"]


def weights_in(result, name):
    return {row.instrument: row.weight for row in result.baskets[name].closing}


@pytest.mark.parametrize("choices", [EQUITY, BY_PRICE, BY_RANK, SUPPLIED], ids=["rules", "price", "rank", "supplied"])
@settings(max_examples=60)
@given(data=st.data(), seed=st.integers(0, 2))
def test_stocks_keep_their_level_and_follow_the_new_rules_from_the_next_rebalance(choices, data, seed):
    old, new, day = data.draw(changes('[blocks.stocks]\ntype = "equity"', choices))
    market = sample_market(seed)
    opening, level = changed(old, new, day, market)

    still = frozen_after(sample_market(seed, acts_through=opening.day), opening.day)
    assert calculate(new, opening, still, LAST).levels == pytest.approx(level, rel=1e-11)

    calendar = market.calendar(new.calendar)
    timetable = new.blocks["stocks"].timetable(market, calendar, "test")
    review = next(each for each in timetable.selecting("test", START, LAST) if each.rebalance_day > opening.day)
    after = calendar.shift(review.rebalance_day, 1)
    ours, always = calculate(new, opening, market, after), calculate(new, None, market, after)
    assert weights_in(ours, "stocks") == pytest.approx(weights_in(always, "stocks"), rel=1e-9)

    first_day = calculate(new, opening, market, calendar.shift(opening.day, 1)).state
    assert calculate(new, State.decode(first_day.encoded), market, after).state.encoded == ours.state.encoded


@settings(max_examples=100)
@given(st.data(), st.integers(0, 2))
def test_a_tower_keeps_its_level_and_follows_the_new_rules(data, seed):
    old, new, day = data.draw(changes("[blocks]", TOWER))
    market = sample_market(seed)
    opening, level = changed(old, new, day, market)
    next_day = market.calendar(new.calendar).shift(opening.day, 1)

    still = frozen_after(sample_market(seed, acts_through=opening.day), opening.day)
    unmoved = calculate(new, opening, still, next_day)
    assert unmoved.terms["mix: level"][0] == pytest.approx(opening.blocks["mix"]["level"], rel=1e-12)
    assert unmoved.terms["target: underlying_return"][0] == pytest.approx(0, abs=1e-12)
    assert opening.blocks["less"]["level"] == level

    settled = calculate(new, opening, market, date(2024, 8, 15)).state
    always = at_level(calculate(new, None, market, settled.day).state, new, settled.blocks["less"]["level"])
    assert calculate(new, settled, market, LAST).levels == pytest.approx(calculate(new, always, market, LAST).levels)
