"""What every block in the registry must do, shown on its own examples."""

from datetime import date

import numpy as np
import pytest

from administration.indices.runs.replay import handed_over
from calculation.arrays import ONE_DAY
from calculation.attribution import contributions
from calculation.blocks.registry import BLOCK_TYPES
from calculation.continuing import at_level
from calculation.engine import calculate
from calculation.formula import formula_of
from calculation.intraday import Spot, TradingDay
from calculation.market.views import closing_at, frozen_after
from tests.support.cutting import assert_cuts_change_nothing
from tests.support.sample_market import DAYS, LAST, SELECTION_DAYS, START, example, sample_market

EXAMPLES = [
    pytest.param(block, at, id=f"{block.__name__}-{at + 1}")
    for block in BLOCK_TYPES
    for at in range(len(block.examples()))
]
every_example = pytest.mark.parametrize("block, at", EXAMPLES)
# Between a Selection Day and its rebalance, so that something waits.
MIDWAY, SETTLED = date(2024, 3, 4), date(2024, 6, 14)
SOME_DAYS = [day for day in DAYS if date(2024, 2, 5) <= day <= date(2024, 4, 10)]


def definition_of(block, at, **top):
    return example(block.examples()[at], **top)


def day_by_day(definition, market):
    state = calculate(definition, None, market, SOME_DAYS[0]).state
    for day in SOME_DAYS[1:]:
        yield state, (result := calculate(definition, state, market, day))
        state = result.state


def growth_after(definition, state, market, through):
    return calculate(definition, state, market, through).levels / state.blocks[definition.block_order[-1]]["level"]


@pytest.mark.parametrize("block", BLOCK_TYPES)
def test_it_has_examples_that_publish_it_under_one_name(block):
    definitions = list(map(example, block.examples()))
    assert len(definitions) >= 2
    assert len({each.block_order[-1] for each in definitions}) == 1
    assert {type(each.blocks[each.block_order[-1]]) for each in definitions} == {block}


@every_example
def test_any_cut_gives_the_same_bits(block, at):
    random = np.random.default_rng(at)
    cuts = [START, *SOME_DAYS[15:30], *random.choice([day for day in DAYS if day > START], 8)]
    assert_cuts_change_nothing(definition_of(block, at), sample_market(), cuts, LAST)


@every_example
def test_the_one_day_formula_equals_the_engine_at_the_close(block, at):
    definition, market = definition_of(block, at), sample_market()
    for opening, result in [(None, calculate(definition, None, market, START)), *day_by_day(definition, market)]:
        assert formula_of(definition, opening, result, market).level == pytest.approx(result.levels[-1], rel=1e-12)


@every_example
def test_an_intraday_level_equals_the_engine_at_other_prices(block, at):
    definition, market = definition_of(block, at, rounding="{ level = 7 }"), sample_market()
    for opening, result in list(day_by_day(definition, market))[::2]:
        day, columns, frozen = result.state.day, {}, frozen_after(market, opening.day)
        trading = TradingDay(definition, opening, market, day, columns)
        moves = zip("ABCDE", (1.03, 0.96, 1.01, 1.05, 0.99), strict=True)
        prices = {name: market.prices.latest(name, day).value * move for name, move in moves}
        spot = Spot(day, {name: (1.0, price) for name, price in prices.items()}, {}, frozen.fx, columns)
        engine = calculate(definition, opening, closing_at(frozen, day, prices, {}, {}), day)
        assert trading.value(spot, {}).level == engine.published(7)[-1]


@every_example
def test_the_attribution_sums_to_the_return(block, at):
    definition = definition_of(block, at)
    for opening, result in day_by_day(definition, sample_market()):
        *components, _ = contributions(definition, opening, result)  # The last row would hide what is left over.
        whole = result.levels[-1] / opening.blocks[definition.block_order[-1]]["level"] - 1
        assert sum(row.total for row in components) == pytest.approx(whole, abs=1e-12)


@every_example
def test_rescaling_scales(block, at):
    definition, market = definition_of(block, at), sample_market()
    started_there = calculate(definition_of(block, at, start_level="250"), None, market, LAST)
    rescaled = at_level(calculate(definition, None, market, START).state, definition, 250)
    assert calculate(definition, rescaled, market, LAST).levels == pytest.approx(started_there.levels[1:], rel=1e-10)
    if not definition.blocks[definition.block_order[-1]].level_dependence(definition.rounding):
        state = calculate(definition, None, market, MIDWAY).state
        scaled = calculate(definition, at_level(state, definition, 250), market, LAST).levels
        assert scaled == pytest.approx(250 * growth_after(definition, state, market, LAST), rel=1e-10)


@every_example
def test_a_change_of_methodology_keeps_the_level_and_takes_effect(block, at):
    # The old rules start later, so that no inner level happens to equal that of the new rules' back-test.
    old, new = definition_of(block, at - 1, start_date=str(SELECTION_DAYS[0])), definition_of(block, at)
    market, name = sample_market(), new.block_order[-1]
    closing = calculate(old, None, market, MIDWAY).state
    opening, level = handed_over(closing, old, new, market), closing.blocks[name]["level"]

    def always_new(day, level):
        return at_level(calculate(new, None, market, day).state, new, level)

    # When nothing trades, it earns and pays only what any index under the new rules would.
    still, next_day = frozen_after(sample_market(acts_through=MIDWAY), MIDWAY), MIDWAY + ONE_DAY
    assert opening.blocks[name]["level"] == level
    expected = calculate(new, always_new(MIDWAY, level), still, next_day).levels
    assert calculate(new, opening, still, next_day).levels == pytest.approx(expected, rel=1e-10)

    settled = calculate(new, opening, market, SETTLED).state
    returns = growth_after(new, settled, market, LAST)
    expected = growth_after(new, always_new(SETTLED, settled.blocks[name]["level"]), market, LAST)
    assert returns == pytest.approx(expected, rel=1e-9)
    assert returns != pytest.approx(growth_after(old, calculate(old, closing, market, SETTLED).state, market, LAST))


@every_example
@pytest.mark.parametrize("day", [SELECTION_DAYS[1], MIDWAY, date(2024, 5, 17)], ids=str)
def test_later_data_never_changes_an_earlier_level(block, at, day):
    definition, markets = definition_of(block, at), (sample_market(), sample_market(differs_after=day))
    one, other = (calculate(definition, None, market, LAST) for market in markets)
    count = np.count_nonzero(one.days <= np.datetime64(day))
    assert one.levels[:count].tolist() == other.levels[:count].tolist()
    assert one.levels[count:].tolist() != other.levels[count:].tolist()
    assert len({calculate(definition, None, market, day).state.digest for market in markets}) == 1
