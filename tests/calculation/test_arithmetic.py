import math
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calculation.arrays import as_days, log, total
from calculation.day_count import DayCount
from calculation.rounding import round_array, to_text


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (2.675, 2, "2.68"),
        (-2.675, 2, "-2.68"),
        (0.5, 0, "1"),
        (1.005, 2, "1.01"),
        (1.0049, 2, "1.00"),
        (0, 8, "0.00000000"),
    ],
)
def test_rounding_is_half_away_from_zero_on_the_decimal_value(value, decimals, text):
    assert to_text(value, decimals) == text
    assert round_array(np.array([value], dtype=float), decimals)[0] == float(text)


@given(st.lists(st.integers(-(10**14), 10**14), min_size=1, max_size=50), st.integers(0, 8))
def test_rounding_an_array_agrees_with_decimal_arithmetic_on_ties(tens, decimals):
    ties = [(Decimal(number // 10) + Decimal("0.5")).scaleb(-decimals) for number in tens]
    expected = [float(tie.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)) for tie in ties]
    assert round_array(np.array([float(tie) for tie in ties]), decimals).tolist() == expected


def test_our_logarithm_is_within_a_few_bits_of_the_c_librarys():
    random = np.random.default_rng(1)
    values = np.concatenate([1 + random.normal(0, 0.02, 5000), 10 ** random.uniform(-9, 9, 5000)])
    assert log(values) == pytest.approx([math.log(value) for value in values], rel=1e-15, abs=0)
    assert log(np.array([1.0]))[0] == 0


def test_zeros_between_the_terms_leave_a_total_unchanged():
    values = np.random.default_rng(2).random(1000)
    assert total(np.insert(values, range(0, 1000, 7), 0.0)) == total(values)


def test_a_weekend_counts_three_days():
    days = as_days(["2024-01-05", "2024-01-08"])
    assert DayCount.ACT_360.fractions(days)[0] == 3 / 360
    assert DayCount.ACT_365.fractions(days)[0] == 3 / 365


@given(st.lists(st.floats(-1e12, 1e12), max_size=40), st.integers(1, 50))
def test_a_sum_is_taken_from_left_to_right(values, repeats):
    expected = 0.0
    for value in values * repeats:
        expected += value
    assert total(np.array(values * repeats)).hex() == expected.hex()
