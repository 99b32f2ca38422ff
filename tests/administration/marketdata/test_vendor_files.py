"""The results are those of the README beside the files. These need INDEXLEDGER_REFERENCE_DATA."""

import pytest

from tests.support.commands import indexledger

ONE = ("--instrument", "X")


def rows_of(reference, kind, name, *options):
    return [
        line.split(",") for line in indexledger("read", kind, reference / "vendor" / name, *options).splitlines()[1:]
    ]


def listed_result(reference, name):
    """The count, and the first and last date and value."""
    (row,) = (line for line in (reference / "vendor/README.md").read_text().splitlines() if f"`{name}`" in line)
    count, *ends = row.split("|")[3].rpartition(": ")[2].split(". ")[0].split(";")
    return int(count.replace(",", "")), [(end.split()[0], float(end.split()[1])) for end in ends]


@pytest.mark.parametrize(
    ("kind", "name", "options"),
    [
        ("prices", "yahoo_classic_SPY.csv", ONE),
        ("prices", "yfinance_3row_GLE.PA.csv", ()),
        ("prices", "alphavantage_AAPL.csv", ONE),
        ("prices", "investing_en_ftse100.csv", ONE),
        ("prices", "investing_de_btcusd.csv", ONE),
        ("prices", "euronext_FNAC_DARTY.csv", ()),
        ("prices", "bloomberg_bdh_UKX.xlsx", ()),
        ("prices", "stoxx_hbrbcpe.txt", ("--column", "SX5E")),
        ("rates", "fred_dot_SOFR.csv", ()),
        ("prices", "fred_empty_VIXCLS.csv", ()),
        ("fx", "ecb_eurofxref_hist.zip", ("--column", "USD")),
    ],
)
def test_a_vendors_series(reference, kind, name, options):
    rows, (count, ends) = rows_of(reference, kind, name, *options), listed_result(reference, name)
    assert len(rows) == count
    assert [(row[0], round(float(row[-1]), 5)) for row in (rows[0], rows[-1])] == [
        (day, round(value, 5)) for day, value in ends
    ]


def test_a_vendors_actions_fx_and_weights(reference):
    assert [
        row[2] for row in sorted(rows_of(reference, "actions", "alphavantage_AAPL.csv", *ONE), key=lambda row: row[2])
    ] == ["dividend"] * 30 + ["split"] * 3
    assert len(rows_of(reference, "fx", "ecb_eurofxref_hist.zip")) == 222_166
    daily = rows_of(reference, "fx", "ecb_eurofxref_daily.csv")
    assert (len(daily), {(row[0], row[1]) for row in daily}) == (29, {("2026-11-23", "EUR")})
    weights = rows_of(reference, "weights", "ishares_IVV_holdings.csv")
    assert len(weights) == 503
    assert ["2024-12-06", "AAPL", "0.0715"] in weights
