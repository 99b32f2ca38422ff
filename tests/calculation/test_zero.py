"""A basket whose component reaches zero."""

import pytest

from administration.indices.backtest import backtest, with_calendars
from administration.indices.runs.replay import handed_over
from calculation.attribution import contributions
from calculation.engine import calculate
from calculation.errors import CalculationError
from calculation.formula import formula_of
from tests.support.cutting import assert_cuts_change_nothing
from tests.support.equities import rows
from tests.support.markets import closes, decrement, define, jan, market, run

# The inner block starts at 100 and loses 60 points a day, so it reaches zero on the 3rd.
INNER = decrement(amount=21600) + "start_level = 100\n"
PRICES = closes(A=[10] * 7, B=[10, 10, 10, 11, 11, 12.1, 12.1], C=[10] * 7)


def basket(more="", reweight='"daily"', part='block = "less"', weights=(0.1, 0.45, 0.45)):
    parts = zip((part, 'series = "B"', 'series = "C"'), weights, strict=True)
    components = ", ".join(f"{{ {name}, weight = {weight} }}" for name, weight in parts)
    return f'[blocks.mix]\ntype = "basket"\nreweight = {reweight}\ncomponents = [{components}]\n{more}\n'


DROPPING = basket('at_zero = "drop"')


def test_by_default_the_whole_index_ends():
    result = run(define(INNER + basket()), prices=PRICES)
    assert (result.published(2), result.state.ended) == (["100.00", "94.00", "84.60"], True)


def test_it_can_go_on_with_the_weight_shared_among_the_others():
    result = run(define(INNER + DROPPING), prices=PRICES)
    assert result.published(4) == ["100.0000", "94.0000", "84.6000", "88.8300", "88.8300", "93.2715", "93.2715"]
    assert not result.state.ended
    assert [(row["date"], row["check"]) for row in rows(result, "findings")] == [(jan(3), "component_at_zero")]


def test_between_reweightings_the_others_keep_their_units():
    definition = define(INNER + basket('at_zero = "drop"\nschedule = { day = "first friday" }', '"scheduled"'))
    # 4.5 units of each until the 5th, and then half of 94.5 in B, which gains a tenth.
    assert run(definition, prices=PRICES).published(3)[2:] == ["90.000", "94.500", "94.500", "99.225", "99.225"]


def test_an_index_that_ended_can_be_dropped_too():
    below, above = (
        define(decrement(amount=21600), id='"below"'),
        define(basket('at_zero = "drop"', part='index = "below"')),
    )
    assert backtest(above, {"below": below}, market(prices=PRICES)).published(2)[-1] == "93.27"


def test_cuts_formulas_attribution_and_new_rules_hold_across_the_day():
    definition = define(INNER + DROPPING)
    data = with_calendars(market(prices=PRICES), definition, jan(9))
    state = calculate(definition, None, data, jan(1)).state
    for day in (2, 3, 4, 5):
        assert_cuts_change_nothing(definition, data, [jan(day)], jan(9))
        result = calculate(definition, state, data, jan(day))
        assert formula_of(definition, state, result, data).level == pytest.approx(result.levels[0])
        assert contributions(definition, state, result)[-1].total == pytest.approx(0, abs=1e-12)
        state = result.state
    new = define(INNER + basket('at_zero = "drop"', weights=(0.2, 0.6, 0.2)))
    after = calculate(new, handed_over(state, definition, new, data), data, jan(8))
    assert after.levels == pytest.approx([88.83 * 1.075])


def test_it_stops_where_what_is_left_has_no_net_weight():
    definition = define(
        INNER + basket('at_zero = "drop"\nschedule = { day = "first friday" }', '"scheduled"', weights=(1, 1, -1))
    )
    with pytest.raises(CalculationError, match="no net weight"):
        run(definition, prices=closes(A=[10] * 7, B=[10, *[12] * 6], C=[10] * 7))


@pytest.mark.parametrize("reweight", ['"daily"', '"scheduled"\nschedule = { day = "first friday" }'])
def test_a_dropped_block_that_new_rules_revive_is_not_held_before_the_next_reweighting(reweight):
    mix = basket('at_zero = "drop"', reweight)
    old, new = define(INNER + mix), define(INNER.replace("21600", "36") + mix)
    data = with_calendars(market(prices=PRICES), new, jan(9))
    closing = calculate(old, None, data, jan(3)).state
    after = calculate(new, handed_over(closing, old, new, data), data, jan(4))
    assert after.levels == pytest.approx([closing.blocks["mix"]["level"] * 1.05])  # B is half, and gains a tenth.
