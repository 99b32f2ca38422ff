"""Selections and mandates match words in the same way."""

from datetime import date

import pytest

from calculation.definition.mandate import Mandate
from calculation.mandate.rows import Row, Unreadable
from calculation.mandate.screening import screen_all
from tests.support.equities import equity, run_equity, shares
from tests.support.markets import closes

PAIRS = [
    ("oil & gas", "Oil&Gas", True),
    ("oil & gas", "OIL AND GAS", True),
    ("oil & gas", "retail|Oil / Gas", True),
    ("tar sands", "Tar_Sands.", True),
    ("tar sands", "ｔａｒ-ｓａｎｄｓ", True),
    ("oil & gas", "Oil", False),
    ("island", "isl", False),
    ("A-", "A", False),
    ("A-", "A+", False),
    ("A-", "a−", True),
    ("A/Stable", "A-/Stable", False),
    ("BBB (neg)", "BBB- (neg)", False),
    ("BBB- (neg)", "bbb- neg", True),
    ("class .5", "class 5", False),
    ("tier 1.5", "Tier 15", False),
    ("<5%", ">5%", False),
]


def failures(screen, value, **lists):
    listed = {name: [{"since": date(2020, 1, 1), "values": values}] for name, values in lists.items()}
    mandate = Mandate.model_validate(
        {"party": "P", "screens": [{"rule": "R", "column": "x"} | screen], "lists": listed}
    )
    return [breach for _, breach in screen_all(mandate, [Row(mandate, {"instrument": "A", "x": value})], date.max)["A"]]


@pytest.mark.parametrize("word, value, matches", PAIRS)
def test_a_selection_and_a_mandate_exclude_the_same_values(word, value, matches):
    step = f'{{ method = "filter", column = "sector", none_of = ["{word}"] }}'
    blocks = equity(weighting='method = "equal"', more=f'selection = {{ candidates = "universe", steps = [{step}] }}')
    universe = f"date,instrument,sector\n2024-01-01,A,{value}\n2024-01-01,B,Banks"
    held = shares(run_equity(blocks, universe=universe, prices=closes(A=[10], B=[10])).baskets["stocks"].closing)
    assert ("A" not in held, bool(failures({"none_of": [word]}, value))) == (matches, matches)


@pytest.mark.parametrize("values", [["Peru", "Brazil", "South Africa"], ["South Africa", "Peru", "Brazil"]])
def test_a_list_of_names_of_any_length_excludes_exactly_those_names(values):
    candidates = ["Peru", "brazil", "South-Africa", "Iran", "France", "New Zealand"]
    excluded = [each for each in candidates if failures({"not_in_list": "em"}, each, em=values)]
    assert excluded == ["Peru", "brazil", "South-Africa"]


def test_a_name_is_unreadable_where_the_list_holds_codes():
    screen, codes = {"not_in_list": "em", "none_of": "unknown"}, ["BR", "PE"]
    assert [type(each) for each in failures(screen, "Brazil", em=codes)] == [Unreadable]
    assert (len(failures(screen, "br", em=codes)), failures(screen, "FR", em=codes)) == (1, [])
