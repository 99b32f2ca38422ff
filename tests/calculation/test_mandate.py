"""Each of Lloyd's rules on both sides of its boundary. The values are from its sections 2 and 3, worked by hand."""

from datetime import date
from decimal import Decimal

import pytest

from calculation.definition.built_in import built_in_text
from calculation.definition.mandate import Mandate
from calculation.definition.parsing import parse_definition
from calculation.mandate.review import Standing, review
from tests.support.candidates import EARNING_POWER, QUALITY, SOUND
from tests.support.commands import indexledger

LLOYD = parse_definition(built_in_text("lloyd-tr")).mandate
DAY = date(2024, 3, 1)
# With a margin above 25%, the ratio is 2 + 0.4 x quality + 0.1 x (3 + balance sheet).
STRONG = {"margin_of_safety": 31, "macro": 5, "market": 5, "moat": 5}


def one(mandate=LLOYD, standing=None, **cells):
    row = SOUND | {"instrument": "A", "weight": 0.03} | cells
    members = {"targets": {"A": 0.03}, "groups": {"A": row["group"]}} if row["group"] else {}
    return review(mandate, [row], Standing(**{"day": DAY} | members | (standing or {})))


def rules(result):
    return [breach.rule for breach in result.breaches]


def quality(total, balance_sheet=3):
    """Four whole scores with that sum."""
    return {name: (total + turn) // 4 for turn, name in enumerate(QUALITY)} | {"balance_sheet": balance_sheet}


@pytest.mark.parametrize(
    ("rule", "passes", "fails"),
    [
        ("Security type", {"security_type": "common stock"}, {"security_type": "preferred stock"}),
        ("Regulated exchange", {"regulated_exchange": "Yes"}, {"regulated_exchange": "no"}),
        ("Sector", {"sector": "Health Care"}, {"sector": "Diversified Financials"}),
        ("Domicile", {"domicile": "AT"}, {"domicile": "HU"}),
        ("Domicile", {"domicile": "sg"}, {"domicile": "Brazil"}),
        ("Revenue over five years", {"revenue": 10}, {"revenue": 9.999}),
        ("Six-month market capitalisation", {"market_cap": 3000}, {"market_cap": 2999.99}),
        ("Median operating margin", {"operating_margin": 7.01}, {"operating_margin": 7}),
        ("Lowest EBITDA of five years", {"lowest_ebitda": 0.01}, {"lowest_ebitda": 0}),
        ("Return on investment", {"roi": 10.01}, {"roi": 10, "roa": 20}),
        ("Return on investment (roa instead)", {"roi": None, "roa": 7.01}, {"roi": None, "roa": 7}),
        ("Long-term debt over EBITDA", {"debt_to_ebitda": 1.99}, {"debt_to_ebitda": 2}),
        ("Earning power", dict.fromkeys(EARNING_POWER[:4], 3), dict.fromkeys(EARNING_POWER, 3)),
        ("Revenue over five years (revenue)", {}, {"revenue": None}),
        ("moat", {"moat": 5}, {"moat": 5.1}),
        ("moat", {"moat": 1}, {"moat": 0.9}),
    ],
)
def test_a_screen(rule, passes, fails):
    assert (rules(one(**passes)), rules(one(**fails))) == ([], [rule])


@pytest.mark.parametrize(("stability", "expected"), [(4.5, []), (4, ["Long-term debt over EBITDA"])])
def test_debt_is_excused_by_a_stability_above_the_universes_average(stability, expected):
    indebted = SOUND | {"instrument": "A", "weight": 0.03, "debt_to_ebitda": 3, "business_stability": stability}
    assert rules(review(LLOYD, [indebted, SOUND | {"instrument": "B"}], Standing(DAY))) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({}, []),
        ({"exception_ground": "we like it"}, ["Ground of the exception", "Median operating margin"]),
        ({"exception_reason": None}, ["Reason for the exception", "Median operating margin"]),
        (dict.fromkeys(EARNING_POWER, 3), ["Earning power"]),
        ({**STRONG, "weight": 0.11}, ["Entry: weight in the high group", "Cap on one weight"]),
    ],
)
def test_an_exception_needs_a_ground_and_a_reason_and_lifts_no_cap(cells, expected):
    excused = {"operating_margin": 2, "exception_ground": "Growth investment", "exception_reason": "New plants"}
    assert rules(one(**excused | cells)) == expected


@pytest.mark.parametrize(
    ("margin", "score"),
    [
        *[(25.01, "5"), (25, "4"), (10, "4"), (9.99, "3"), (-10, "3"), (-10.01, "2")],
        *[(-20, "2"), (-20.01, "1"), (-35, "1"), (-35.01, "0.1")],
    ],
)
def test_the_score_of_a_margin_of_safety(margin, score):
    assert one(margin_of_safety=margin).verdicts[0].ratio == Decimal("0.4") * Decimal(score) + Decimal("1.8")


@pytest.mark.parametrize(
    ("beta", "score"), [(0.749, 5), (0.75, 4), (0.9, 4), (0.901, 3), (1.15, 3), (1.151, 2), (1.4, 2), (1.401, 1)]
)
def test_the_score_of_a_beta(beta, score):
    assert one(beta=beta).verdicts[0].ratio == Decimal("3.1") + Decimal(score) / 10


@pytest.mark.parametrize(
    ("present", "margin", "quality_sum", "ratio", "group"),
    [
        (None, 20, 8, "3", "low"),
        (None, 20, 7, "2.9", "out"),
        (None, 19.99, 20, "4.2", "out"),
        (None, 30.01, 15, "4.1", "high"),
        (None, 30.01, 14, "4", "low"),
        (None, 30, 20, "4.6", "low"),
        ("low", 30.01, 15, "4.1", "high"),
        ("low", 30.01, 14, "4", "low"),
        ("low", 30, 20, "4.6", "low"),
        ("high", 9.99, 16, "3.4", "low"),
        ("high", 9.99, 17, "3.5", "high"),
        ("high", 10, 4, "2.6", "high"),
        ("high", 0, 7, "2.5", "low"),
        ("high", 0, 6, "2.4", "out"),
        ("low", 0, 7, "2.5", "low"),
        ("low", 0, 6, "2.4", "out"),
    ],
)
def test_entry_exit_upgrade_and_downgrade(present, margin, quality_sum, ratio, group):
    result = one(group=present, margin_of_safety=margin, **quality(quality_sum))
    assert (result.verdicts[0].ratio, result.verdicts[0].group) == (Decimal(ratio), group)
    assert rules(result) == (["Exit" if present else "Entry"] if group == "out" else [])


@pytest.mark.parametrize(
    ("cells", "rule", "lowest", "highest"),
    [
        ({}, "Entry: weight in the low group", 0.01, 0.04),
        (STRONG, "Entry: weight in the high group", 0.03, 0.07),
        (STRONG | {"group": "low"}, "Upgrade: weight in the high group", 0.03, 0.07),
        ({"group": "high", "margin_of_safety": 0}, "Downgrade: weight in the low group", 0.01, 0.04),
    ],
)
def test_the_weight_bands(cells, rule, lowest, highest):
    weights = (lowest - 1e-6, lowest, highest, highest + 1e-6)
    assert [rules(one(**cells, weight=weight)) for weight in weights] == [[rule], [], [], [rule]]


@pytest.mark.parametrize(
    ("weight", "allowed"),
    [(0.03, True), (0.03001, False), (0.0345, True), (0.03449, False), (0.0355, True), (0.03551, False)],
)
def test_a_member_keeps_its_target_or_its_drifted_weight(weight, allowed):
    result = one(standing={"drifted": {"A": 0.035}}, group="low", weight=weight)
    assert rules(result) == ([] if allowed else ["A member's weight is unchanged"])


def test_a_member_that_keeps_its_group_cannot_be_dropped():
    assert rules(one(group="low", weight=0)) == ["A member's weight is unchanged", "Cash"]


def test_an_eligible_newcomer_is_optional_but_a_member_must_be_reviewed():
    other = SOUND | {"instrument": "B", "weight": 0.03}
    assert rules(review(LLOYD, [other, SOUND | {"instrument": "A", "weight": 0}], Standing(DAY))) == []
    assert rules(review(LLOYD, [other], Standing(DAY, {"A": 0.03}))) == ["Every member is reviewed"]


def test_a_member_cannot_claim_another_group():
    assert rules(one(standing={"groups": {"A": "low"}}, group="high")) == ["Present group"]


def test_between_reconstitutions_the_pool_stands_in_for_the_screens():
    assert rules(one(standing={"pool": ["A"]}, market_cap=1)) == []
    assert rules(one(standing={"pool": ["B"]})) == ["Newcomers come from the pool"]
    assert rules(one(standing={"pool": ["B"]}, group="low", market_cap=1)) == []
    assert rules(one(group="low", market_cap=1)) == ["Six-month market capitalisation"]


@pytest.mark.parametrize(
    ("weights", "is_first", "expected"),
    [
        ([0.1], False, []),
        ([0.10001], False, ["Cap on one weight"]),
        ([0.08] * 5 + [0.05], False, []),
        ([0.08] * 5 + [0.05001], False, ["Cap on the weights above 5%"]),
        ([0.08] * 4 + [0.08001], False, ["Cap on the weights above 5%"]),
        ([0.05] * 20, False, []),
        ([0.05] * 20 + [0.00001], False, ["Cash"]),
        ([0.04] * 24, True, []),
        ([0.04] * 24 + [0.00001], True, ["Cash in the first composition"]),
        ([0.04] * 23 + [0.03999], True, ["Cash in the first composition"]),
    ],
)
def test_a_mandate_of_caps_alone(weights, is_first, expected):
    caps = Mandate(**LLOYD.model_dump(include={"party", "max_weight", "concentration", "first_cash"}))
    rows = [{"instrument": f"S{number}", "weight": weight} for number, weight in enumerate(weights)]
    assert rules(review(caps, rows, Standing(DAY, is_first=is_first))) == expected


def test_a_breach_names_the_security_the_rule_the_value_and_the_limit():
    assert list(map(str, one(market_cap=2500, weight=0.045).breaches)) == [
        "A: Six-month market capitalisation: 2500, but it must be at least 3000",
        "A: Entry: weight in the low group: 4.5%, but it must be 1% to 4%",
    ]


def test_the_empty_cells_of_one_security_are_one_breach():
    (breach,) = one(revenue=None, sector=None).breaches
    assert (breach.rule, breach.value) == ("Sector (sector), Revenue over five years (revenue)", "empty")


def test_initial_scores_stand_beside_the_final_ones():
    assert one(industry="Pharmaceuticals: Major", domicile="JP", binary_risk=5).verdicts[0].initial_scores == {
        "binary_risk": ("below 3", "5"),
        "criticality": ("above 3", "4"),
        "accounting_risk": ("below 3", "4"),
    }


def test_the_score_command(tmp_path):
    (file := tmp_path / "scores.csv").write_text(
        "instrument,group,margin_of_safety,macro,market,moat,management,beta,balance_sheet\n"
        "A,,31,4,4,4,3,1,3\nB,high,0,2,2,1,1,1,3\nC,,20%,2,2,2,2,1,3\n"
    )
    assert indexledger("score", "lloyd-pr", file) == "instrument,combined_ratio,group\nA,4.1,high\nB,2.4,out\nC,3,low\n"


@pytest.mark.parametrize("cells", [{"market_cap": "9bn"}, {"domicile": "USA"}, {"criticality": 44}, {"roi": None}])
def test_a_mistyped_cell_does_not_drop_a_member(cells):
    assert [breach.instrument for breach in one(group="low", weight=0, **cells).breaches] == ["A", ""]


def test_a_formulas_last_digits_and_a_former_members_group_are_no_breach():
    rows = [SOUND | {"instrument": f"S{number}", "weight": 0.96 / 26} for number in range(26)]
    assert (
        rules(review(LLOYD, [*rows, SOUND | {"instrument": "GONE", "group": "low"}], Standing(DAY, is_first=True)))
        == []
    )
    assert rules(one(weight=0.04000000000000001)) == []
