"""A at 100, B at 50 and C at 20 hold 5, 6 and 10 shares: 500 + 300 + 200 = 1000, at a divisor of 1.

On the second day A goes ex, and every stock closes at its ex price.
"""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculation.errors import CalculationError, MissingDataError
from tests.support.equities import INSTRUMENTS, equity, rows, run_equity, shares, weights
from tests.support.markets import actions, closes, define, jan, run

HELD = weights(d1="A .5 B .3 C .2")
PRICES = closes(A=[100], B=[50, 50], C=[20, 20], D=[40, 40])


def after(*today, blocks, **files):
    listed = actions(*(f"2024-01-02,{action}" for action in today))
    return run_equity(blocks, **{"weights": HELD, "prices": PRICES, "actions": listed} | files)


# Action, A's ex price, the level, the shares that change under the standard formula, and the shares that change and
# the divisor under the divisor formula.
EXAMPLES = [
    ("dividend,20", 80, 1000, {"A": 6.25}, {}, 0.9),
    ("special_dividend,20", 80, 1000, {"A": 6.25}, {}, 0.9),
    ("capital_repayment,20", 80, 1000, {"A": 6.25}, {}, 0.9),
    ("stock_distribution,,,1,2,,D", 80, 1000, {"A": 6.25}, {}, 0.9),
    ("split,,,4,1", 25, 1000, {"A": 20}, {"A": 20}, 1),
    ("split,,,1,10", 1000, 1000, {"A": 0.5}, {"A": 0.5}, 1),
    ("stock_dividend,,,1,4", 80, 1000, {"A": 6.25}, {"A": 6.25}, 1),
    ("rights,60,,1,1", 80, 1000, {"A": 6.25}, {"A": 10}, 1.3),
    ("rights,50,,1,1,10", 80, 1000, {"A": 6.25}, {"A": 10}, 1.3),
    ("rights,100,,1,1", 100, 1000, {}, {}, 1),
    ("buyback,180,,1,5", 80, 1000, {"A": 6.25}, {"A": 4}, 0.82),
    ("buyback,100,,1,5", 100, 1000, {}, {}, 1),
    ("spin_off,40,,1,2,,K", 80, 1000, {"K": 2.5}, {"K": 2.5}, 1),
    ("spin_off,,,1,2,,K", 100, 1000, {"K": 2.5}, {"K": 2.5}, 1),
    ("adjustment,40,,2,1", 40, 1000, {"A": 100 / 9, "B": 60 / 9, "C": 100 / 9}, {"A": 10}, 0.9),
    ("merger,120", None, 1000, {"B": 12, "C": 20}, {}, 0.5),
    ("merger,,,1,1,,B", None, 1000, {"B": 11 / 0.75, "C": 10 / 0.75}, {"B": 11}, 0.75),
    ("merger,,,1,1,,D", None, 1000, {"B": 12, "C": 20}, {}, 0.5),
    ("delisting", None, 1000, {"B": 12, "C": 20}, {}, 0.5),
    ("nationalisation,60", None, 800, {"B": 9.6, "C": 16}, {}, 0.625),
    ("insolvency,0", None, 500, {}, {}, 1),
]


@pytest.mark.parametrize("formula", ["standard", "divisor"])
@pytest.mark.parametrize(("action", "ex_price", "level", "standard", "by_divisor", "divisor"), EXAMPLES)
def test_each_action_under_each_formula(formula, action, ex_price, level, standard, by_divisor, divisor):
    result = after(f"A,{action}", blocks=equity(formula))
    closing = result.baskets["stocks"].closing
    expected = ({"A": 5} if ex_price else {}) | {"B": 6, "C": 10} | (standard if formula == "standard" else by_divisor)
    assert shares(closing) == pytest.approx(expected)
    assert closing.divisor == pytest.approx(1 if formula == "standard" else divisor)
    assert result.levels[1] == pytest.approx(level)
    assert {each.instrument: each.price for each in closing}.get("A") == (ex_price and pytest.approx(ex_price))


@pytest.mark.parametrize(
    ("variant", "kind", "level", "cash"),
    [
        (("standard", "net", "payer"), "dividend", 500 + 5 * 100 / 85 * 80, 0),
        (("standard", "price", "payer"), "dividend", 900, 0),
        (("standard", "price", "payer"), "special_dividend", 1000, 0),
        (("standard", "net", "payer"), "capital_repayment", 1000, 0),
        (("standard", "net", "cash_pocket"), "dividend", 975, 75),
        (("divisor", "net", "divisor"), "dividend", 900 / 0.925, 0),
        (("divisor", "net", "payer"), "dividend", 500 + 5 * 100 / 85 * 80, 0),
        (("divisor", "net", "cash_pocket"), "dividend", 975, 75),
        (("divisor", "price", "cash_pocket"), "dividend", 900, 0),
        (("divisor", "price", "cash_pocket"), "special_dividend", 1000, 100),
        (("divisor", "price", "cash_pocket"), "capital_repayment", 1000, 0),
    ],
)
def test_each_variant_takes_its_part_of_a_payout(variant, kind, level, cash):
    result = after(f"A,{kind},20", blocks=equity(*variant))
    assert (result.levels[1], result.baskets["stocks"].closing.cash) == pytest.approx((level, cash))


def test_an_index_can_override_a_countrys_tax():
    blocks = equity("divisor", "net", "cash_pocket", more="withholding_percent = { FR = 15 }")
    assert after("A,dividend,20", blocks=blocks).levels[1] == pytest.approx(985)


def test_payouts_come_first_and_are_summed():
    result = after("A,split,,,2,1", "A,dividend,15", "A,capital_repayment,5", blocks=equity())
    steps = [(row["type"], row["price_after"], row["shares_after"]) for row in rows(result, "adjustments")]
    assert steps == [("dividend + capital_repayment", 80, 6.25), ("split", 40, 12.5)]


def test_the_divisor_changes_once_for_the_whole_day_and_counts_the_cash():
    today = ("A,capital_repayment,20", "B,delisting")
    result = after(*today, blocks=equity("divisor"), weights=weights(d1="A .5 B .3"))
    assert [(row["divisor_before"], row["divisor_after"]) for row in rows(result, "adjustments")] == [(1, 0.6)] * 2
    assert result.baskets["stocks"].closing.cash == pytest.approx(200)


def test_shares_and_divisor_are_rounded_after_each_change():
    top = {"rounding": "{ level = 2, shares = 2, divisor = 3 }"}
    assert shares(after("A,dividend,10", blocks=equity(), top=top).baskets["stocks"].closing)["A"] == 5.56
    assert after("A,dividend,0.11", blocks=equity("divisor"), top=top).baskets["stocks"].closing.divisor == 0.999


def test_pence_and_a_dividend_in_another_currency_use_the_previous_days_fx():
    result = run_equity(
        equity("divisor", "gross", "cash_pocket"),
        instruments="instrument,currency\nA,GBX",
        weights=weights(d1="A 1"),
        prices=closes(A=[800, 720]),
        fx="date,base,quote,rate\n2024-01-01,EUR,GBP,0.8\n2024-01-01,EUR,USD,1.25\n2024-01-02,EUR,GBP,0.9\n2024-01-02,EUR,USD,2",
        actions=actions("2024-01-02,A,dividend,1.25,USD"),
    )
    # 100 shares at 10 euros. The dividend is 1 euro, or 80 pence.
    assert result.baskets["stocks"].opening.prices[0] == pytest.approx(720)
    assert result.levels[1] == pytest.approx(100 * 7.2 / 0.9 + 100)


def test_price_weighting_keeps_its_shares_through_a_split_and_moves_the_divisor():
    blocks = equity("divisor", weighting='method = "price"', more='selection = { candidates = ["A", "B"] }')
    result = run_equity(blocks, prices=closes(A=[100, 50, 60], B=[50] * 3), actions=actions("2024-01-02,A,split,,,2,1"))
    assert result.terms["stocks: divisor"] == pytest.approx([0.15, 0.1, 0.1])
    assert result.levels == pytest.approx([1000, 1000, 1100])
    assert shares(result.baskets["stocks"].closing) == {"A": 1, "B": 1}


def test_price_weighting_keeps_its_shares_through_a_split_between_the_fixing_and_the_rebalance():
    rules = """selection = { candidates = ["A", "B"] }
    schedule = { day = "first thursday", selection = { days_before = 2, counted_from = "actual" } }
    fixing_day = "selection"
    """
    result = run_equity(
        equity("divisor", weighting='method = "price"', more=rules),
        prices=closes(A=[100, 100, 50, 50, 60], B=[50] * 5),
        actions=actions("2024-01-03,A,split,,,2,1"),
    )
    assert result.levels == pytest.approx([1000, 1000, 1000, 1000, 1100])
    assert shares(result.baskets["stocks"].closing) == {"A": 1, "B": 1}


def test_a_spin_off_with_no_amount_raises_a_finding():
    (finding,) = rows(after("A,spin_off,,,1,2,,K", blocks=equity()), "findings")
    assert (finding["date"], finding["instrument"], finding["check"]) == (jan(2), "A", "spin_off_unpriced")


@pytest.mark.parametrize(
    ("action", "files", "message"),
    [
        ("A,dividend,100", {}, "dividend of A on 2024-01-02: it takes the price from 100 to 0"),
        ("A,spin_off,300,,1,2,,K", {}, "spin off of A on 2024-01-02: it takes the price from 100 to -50"),
        ("A,buyback,500,,1,5", {}, "buyback of A on 2024-01-02: it takes the price from 100 to 0"),
        ("A,spin_off,40,,1,2,,Z", {}, "Z, needed on 2024-01-01, is an unknown instrument"),
        ("A,dividend,1,USD", {}, "No FX rate for USD/EUR.* 2024-01-01; A needs it"),
        ("A,rights,1,USD,1,2", {}, "No FX rate for USD/EUR.* 2024-01-01; A needs it"),
        ("A,stock_distribution,,,1,2,,K", {}, "No close for K on or before 2024-01-01"),
        (
            "A,dividend,1",
            {"withholding": "date,country,percent\n2024-01-03,FR,25"},
            "No withholding .* FR .*2024-01-02.* A",
        ),
        ("A,dividend,1", {"instruments": INSTRUMENTS.replace("A,EUR,FR", "A,EUR,")}, "A has no country"),
        ("A,dividend,1", {"instruments": INSTRUMENTS.replace("B,EUR", "B,CHF")}, "No FX rate for CHF/EUR.* B needs it"),
        (
            "A,dividend,1",
            {"instruments": INSTRUMENTS.replace("B,EUR,FR\n", "")},
            "B, needed on 2024-01-01, is an unknown",
        ),
    ],
)
def test_nothing_defaults_silently(action, files, message):
    with pytest.raises((CalculationError, MissingDataError), match=message):
        after(action, blocks=equity(return_type="net"), **files)


def test_bad_data_of_a_stock_that_is_not_held_stops_nothing():
    assert after("D,dividend,999,USD", blocks=equity(return_type="net")).levels[1] == 1000


@st.composite
def mornings(draw):
    """Actions at which the rulings let nothing through."""
    menu = [example[0] for example in EXAMPLES if example[2] == 1000 and "adjustment" not in example[0]]
    chosen = [f"A,{draw(st.sampled_from(menu))}"]
    for name, price in (("B", 50), ("C", 20)):
        new, part = draw(st.integers(1, 9)), draw(st.floats(0.01, 0.4))
        options = [
            f"dividend,{price * part}",
            f"split,,,{new},3",
            f"rights,{price * part},,{new},7",
            f"buyback,{price},,1,9",
        ]
        chosen += [f"{name},{option}" for option in draw(st.sets(st.sampled_from(options), max_size=3))]
    return sorted(chosen)


@settings(max_examples=150)
@given(
    mornings(),
    st.sampled_from(
        [
            ("standard", "payer"),
            ("standard", "cash_pocket"),
            *(("divisor", d) for d in ("payer", "divisor", "cash_pocket")),
        ]
    ),
    st.sampled_from(["selection", "rebalance"]),
)
def test_at_ex_prices_no_action_or_rebalance_moves_the_level(morning, variant, fixing_day):
    schedule = 'schedule = { day = "first wednesday", selection = { days_before = 1, counted_from = "actual" } }'
    blocks = equity(variant[0], "gross", variant[1], more=f'fixing_day = "{fixing_day}"\n{schedule}')
    result = run_equity(
        blocks,
        weights=weights(d1="A .5 B .2 C .2", d2="A .1 B .4 C .3 D .1"),
        prices=closes(A=[100], B=[50], C=[20], D=[40] * 5),
        actions=actions(*(f"2024-01-03,{action}" for action in morning)),
    )
    assert result.levels == pytest.approx([1000] * 5, rel=1e-12)
    assert "D" in shares(result.baskets["stocks"].closing)


@pytest.mark.parametrize("formula", ["standard", "divisor"])
def test_a_one_stock_index_is_that_stocks_total_return(formula):
    files = {
        "prices": closes(A=[100, 97, 51, None, 44, 47, 40]),
        "actions": actions(
            "2024-01-02,A,dividend,4",
            "2024-01-03,A,split,,,2,1",
            "2024-01-04,A,rights,30,,1,2",
            "2024-01-09,A,capital_repayment,5",
        ),
    }
    stock = define('[blocks.stock]\ntype = "total_return"\ninstrument = "A"\nreinvest = "open"', start_level="1000")
    levels = run_equity(equity(formula), weights=weights(d1="A 1"), **files).levels
    assert levels == pytest.approx(run(stock, **files).levels, rel=1e-13)
    assert levels[-1] == pytest.approx(1000 * 100 / 96 * 2 * 51 / 44 * 47 / 42 * 40 / 100)


def test_a_dividend_into_the_payer_beside_a_repayment_through_the_divisor():
    result = after("A,dividend,10", "A,capital_repayment,20", blocks=equity("divisor", dividends="payer"))
    assert result.levels[-1] == pytest.approx(1000, abs=1e-9)


@pytest.mark.parametrize("formula", ["standard", "divisor"])
@pytest.mark.parametrize(
    "listed",
    [
        ("2024-01-06,A,split,,,2,1", "2024-01-08,A,dividend,5"),
        ("2024-01-06,A,dividend,5", "2024-01-07,A,split,,,2,1", "2024-01-08,A,dividend,2.5"),
        ("2024-01-06,A,spin_off,55,,1,1,,K", "2024-01-08,K,dividend,5"),
    ],
)
def test_actions_that_roll_onto_one_day_apply_by_ex_date(formula, listed):
    prices = closes(A=[100] * 5 + [45], B=[50] * 6, C=[20] * 6, K=[None] * 5 + [50])
    result = run_equity(equity(formula), weights=HELD, prices=prices, actions=actions(*listed))
    assert result.levels[-1] == pytest.approx(1000, abs=1e-9)
