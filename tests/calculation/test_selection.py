import pytest

from calculation.errors import CalculationError, DefinitionError, MissingDataError
from tests.support.equities import equity, rows, run_equity
from tests.support.markets import actions, closes, define

UNIVERSE = """
    date,instrument,shares_outstanding,free_float,activities,score
    2023-12-01,A,60,1,fur|Coal.,9
    2023-12-01,B,60,0.5,,7
    2023-12-01,C,80,0.125,coal mining tools,7
    2023-12-01,D,10,1,,
"""
FLAT = closes(**{name: [10] * 5 for name in "ABCD"})
MONTHLY = 'schedule = { day = "first thursday", selection = { days_before = 2, counted_from = "actual" } }'


def selecting(steps, weighting='method = "equal"', more=""):
    return equity(weighting=weighting, more=f'selection = {{ candidates = "universe", steps = [{steps}] }}\n{more}')


def select(steps, weighting='method = "equal"', more="", **files):
    return run_equity(selecting(steps, weighting, more), **{"universe": UNIVERSE, "prices": FLAT} | files)


def held(result):
    return {position.instrument: position.weight for position in result.baskets["stocks"].closing}


def test_every_candidate_has_a_reason():
    result = select(
        '{ method = "filter", column = "activities", none_of = "coal" },'
        '{ method = "rank", by = "score", tie_breaks = [{ by = "market_value" }], top = 1 }'
    )
    assert [(row["instrument"], row["selected"], row["reason"]) for row in rows(result, "selections")] == [
        ("A", False, "activities is fur|Coal., which is excluded"),
        ("B", False, "Ranked 2 by score (7), outside the top 1"),
        ("C", True, "Ranked 1 by score (7), within the top 1"),
        ("D", False, "No score"),
    ]


@pytest.mark.parametrize(
    ("test", "expected"),
    [("at_least = 7", "ABC"), ("above = 7", "A"), ("at_most = 7", "BC"), ("below = 9", "BC"), ('one_of = "9"', "A")],
)
def test_a_filter_on_any_column(test, expected):
    assert "".join(held(select(f'{{ method = "filter", column = "score", {test} }}'))) == expected


def test_an_unbroken_tie_goes_by_identifier():
    assert list(held(select('{ method = "rank", by = "score", order = "ascending", top = 1 }'))) == ["B"]


@pytest.mark.parametrize(
    ("buffer", "expected"),
    [("", "CD"), ("stay_within = 3", "BD"), ("stay_within = 4", "AB"), ("stay_within = 4, enter_within = 1", "BD")],
)
def test_a_buffer_keeps_members(buffer, expected):
    reversal = "".join(f"    2024-01-02,{name},1,1,,{score}\n" for score, name in enumerate("ABCD"))
    step = f'{{ method = "rank", by = "score", top = 2{f", buffer = {{ {buffer} }}" if buffer else ""} }}'
    assert "".join(held(select(step, more=MONTHLY, universe=UNIVERSE + reversal))) == expected


def test_outside_a_reconstitution_month_the_members_are_only_reweighted():
    result = select(
        '{ method = "rank", by = "close", top = 2 }',
        more=MONTHLY.replace("day =", "reconstitution_months = [3], day ="),
        prices=closes(A=[20] * 5, B=[15, 5, 5, 5, 5], C=[10] * 5, D=[10] * 5),
    )
    assert held(result) == pytest.approx({"A": 0.5, "B": 0.5})


def test_a_selected_stock_that_leaves_is_dropped_and_the_rest_share_its_weight():
    result = select("", more=MONTHLY, actions=actions("2024-01-03,A,delisting", "2023-12-20,D,insolvency"))
    assert held(result) == pytest.approx({"B": 0.5, "C": 0.5})
    assert [(row["instrument"], row["check"]) for row in rows(result, "findings")] == [("A", "left_before_rebalance")]


def test_too_few_stocks_raise_a_finding():
    assert rows(select('{ method = "rank", by = "score", top = 4 }'), "findings")[0]["check"] == "too_few_selected"


@pytest.mark.parametrize(
    ("weighting", "expected"),
    [
        ('method = "market_value"', [6 / 21, 6 / 21, 8 / 21, 1 / 21]),
        ('method = "free_float_market_value"', [6 / 11, 3 / 11, 1 / 11, 1 / 11]),
        # Capping A lifts B to 39%, so B is capped in turn.
        ('method = "free_float_market_value", cap = 0.35', [0.35, 0.35, 0.15, 0.15]),
        ('method = "free_float_market_value", cap = 0.25', [0.25] * 4),
        ('method = "proportional", column = "free_float"', [8 / 21, 4 / 21, 1 / 21, 8 / 21]),
    ],
)
def test_weighting_by_value(weighting, expected):
    assert list(held(select("", weighting)).values()) == pytest.approx(expected)


def test_weighting_by_rank():
    result = select('{ method = "rank", by = "score", top = 2 }', 'method = "rank", weights = [0.7, 0.3]')
    assert held(result) == pytest.approx({"A": 0.7, "B": 0.3})


@pytest.mark.parametrize(
    ("steps", "weighting", "message"),
    [
        ("", 'method = "market_value", cap = 0.2', "4 stocks of 2024-01-01 cannot all stay within a cap of 0.2"),
        ("", 'method = "proportional", column = "score"', "D has no score above 0 on 2024-01-01"),
        ('{ method = "rank", by = "scroe" }', 'method = "equal"', "has no column scroe; it has shares_outstanding"),
        ('{ method = "rank", by = "activities" }', 'method = "equal"', "activities of A .* expected a number"),
        ('{ method = "filter", column = "score", above = 9 }', 'method = "equal"', "No stock is left of the selection"),
    ],
)
def test_a_selection_that_cannot_be_made_says_why(steps, weighting, message):
    with pytest.raises((CalculationError, MissingDataError), match=message):
        select(steps, weighting)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (equity(dividends="divisor"), 'need formula = "divisor"'),
        (equity(weighting='method = "equal"'), "expected a selection table"),
        (
            selecting('{ method = "sort" }'),
            r"selection.steps\[1\].method: 'sort' is not allowed; expected one of filter, rank",
        ),
        (selecting('{ method = "rank", by = "x", top = 0 }'), r"selection.steps\[1\].top: 0 is not allowed"),
        (selecting("", 'method = "rank", weights = [1.0]'), "expected a last rank step with top = 1"),
        (
            equity(more='schedule = { day = "1st wed" }'),
            "schedule.day: '1st wed' is not allowed; expected first, second",
        ),
    ],
)
def test_an_equity_definition_is_checked(blocks, message):
    with pytest.raises(DefinitionError, match=message):
        define(blocks)


def test_a_candidate_of_unknown_size_raises_a_finding():
    result = select('{ method = "rank", by = "market_value" }', universe=UNIVERSE.replace("A,60", "A,"))
    assert [(row["instrument"], row["check"]) for row in rows(result, "findings")] == [("A", "no_market_value")]


@pytest.mark.parametrize(
    ("action", "close", "weight"),
    [
        ("split,,,10,1", 1, 0.094),
        ("stock_dividend,,,1,4", 8, 0.094),
        ("rights,4,,1,1", 7, 1316 / 10376),  # 188 shares at 7
        ("rights,12,,1,1", 10, 0.094),  # Nobody takes it up.
        ("buyback,20,,1,5", 7.5, 564 / 9624),  # 75.2 shares at 7.5
    ],
)
def test_share_counts_follow_the_actions_since_the_snapshot(action, close, weight):
    result = run_equity(
        selecting("", 'method = "market_value"'),
        {"start_date": "2024-01-04"},
        universe="date,instrument,shares_outstanding\n2024-01-01,A,94\n2024-01-01,B,906",
        prices=closes(A=[10, 10, close, close], B=[10] * 4),
        # The snapshot's count has the split of its own day in it already.
        actions=actions(f"2024-01-03,A,{action}", "2024-01-01,B,split,,,2,1", "2024-01-05,B,split,,,2,1"),
    )
    assert held(result)["A"] == pytest.approx(weight)
