"""Each fault is planted in a quiet market, and must give exactly one finding."""

import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.checks.examining import examine_all
from tests.support.markets import market

DAY = "2024-06-12"


def quiet_market():
    random, days = np.random.default_rng(4), library_calendar("XLON", 2024, 2024).days.astype(str)

    def walk(first, spread):
        return (first * np.exp(np.cumsum(random.normal(0, spread, len(days))))).round(5)

    names = ["GB", *(f"S{number}" for number in range(11))]
    return {
        "instruments": pd.DataFrame({"instrument": names, "currency": ["GBX", *["USD"] * 11], "exchange": "XLON"}),
        "prices": pd.concat(
            pd.DataFrame({"date": days, "instrument": name, "close": walk(500, 0.015)}) for name in names
        ),
        "fx": pd.DataFrame({"date": days, "base": "EUR", "quote": "USD", "rate": walk(1.1, 0.002)}),
        "rates": pd.DataFrame({"date": days, "instrument": "R", "percent": walk(5, 0.002).round(2)}),
        "actions": pd.read_csv(io.StringIO("ex_date,instrument,type,amount,new,old\n2024-03-06,S0,dividend,4,,")),
    }


@pytest.fixture(params=["synthetic", "real"])
def subject(request):
    """The tables, and the names of a London stock, another stock and a rate."""
    if request.param == "synthetic":
        return quiet_market(), "GB", "S0", "R"
    cases = request.getfixturevalue("reference") / "cases"
    tables = {
        file.stem: pd.read_csv(file, keep_default_na=False, na_values=[""])
        for file in (cases / "real-lloyd").glob("*.csv")
    }
    tables["rates"] = pd.read_csv(cases / "real-franklin/rates.csv").query("'2024' < date < '2025-07'")
    london = tables["instruments"].query("currency == 'GBX'")["instrument"].iloc[0]
    return tables, london, "AAPL", "USONFFE="


def findings(tables):
    found = examine_all(market(**{kind: table.to_csv(index=False) for kind, table in tables.items()}))
    return {(each.check, each.instrument, str(each.day)) for each in found}


class Planter:
    def __init__(self, tables):
        self.tables = {kind: table.reset_index(drop=True) for kind, table in tables.items()}

    def change(self, kind, name, how, last=DAY, first=DAY):
        table = self.tables[kind]
        rows = (table.iloc[:, -2] == name) & table["date"].between(first, last)
        table.loc[rows, table.columns[-1]] = how(table.loc[rows, table.columns[-1]])

    def add(self, kind, **row):
        self.tables[kind] = pd.concat([self.tables[kind], pd.DataFrame([row])])

    def action(self, name, kind, day=DAY, **terms):
        self.add("actions", ex_date=day, instrument=name, type=kind, **terms)


def plant_split_a_day_off(plant, stock, day):
    plant.change("prices", stock, lambda close: close / 4, "2099")
    plant.action(stock, "split", day, new=4, old=1)


FAULTS = {
    "pounds for a day": (
        "pence_and_pounds",
        "london",
        lambda p, name: p.change("prices", name, lambda close: close / 100),
    ),
    "pounds from now on": (
        "pence_and_pounds",
        "london",
        lambda p, name: p.change("prices", name, lambda c: c / 100, "2099"),
    ),
    "dividend in pounds": ("pence_and_pounds", "london", lambda p, name: p.action(name, "dividend", amount=0.08)),
    "slipped point": ("decimal_point", "stock", lambda p, name: p.change("prices", name, lambda close: close * 10)),
    "split with no action": (
        "split_missing",
        "stock",
        lambda p, name: p.change("prices", name, lambda c: c / 2, "2099"),
    ),
    "unexplained jump": ("price_jump", "stock", lambda p, name: p.change("prices", name, lambda close: close * 1.72)),
    "adjusted already": ("split_already_adjusted", "stock", lambda p, name: p.action(name, "split", new=2, old=1)),
    "split a day late": ("split_date", "stock", lambda p, name: plant_split_a_day_off(p, name, "2024-06-13")),
    "stuck": (
        "stuck_price",
        "stock",
        lambda p, name: p.change("prices", name, lambda c: c.iloc[0], "2024-06-18", "2024-06-11"),
    ),
    "missing": ("missing_close", "stock", lambda p, name: p.change("prices", name, lambda close: np.nan, "2024-06-14")),
    "twice": ("dividend_twice", "stock", lambda p, name: [p.action(name, "dividend", amount=1.5) for _ in range(2)]),
    "again next day": (
        "dividend_twice",
        "stock",
        lambda p, name: [p.action(name, "dividend", d, amount=1.5) for d in ("2024-06-11", DAY)],
    ),
    "implausible": ("dividend_size", "stock", lambda p, name: p.action(name, "dividend", amount=150)),
    "inverted": ("fx_inverted", "EUR/USD", lambda p, name: p.change("fx", "USD", lambda rate: 1 / rate)),
    "exactly one": ("fx_is_one", "EUR/USD", lambda p, name: p.change("fx", "USD", lambda rate: 1.0)),
    "no longer published": (
        "no_longer_published",
        "EUR/USD",
        lambda p, name: p.change("fx", "USD", lambda r: np.nan, "2099"),
    ),
    "fraction": (
        "rate_as_fraction",
        "rate",
        lambda p, name: p.change("rates", name, lambda rate: rate / 100, "2024-06-20"),
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_gives_one_finding(subject, fault):
    tables, london, stock, rate = subject
    check, who, plant = FAULTS[fault]
    name, planter = {"london": london, "stock": stock, "rate": rate}.get(who, who), Planter(tables)
    plant(planter, name)
    assert findings(planter.tables) - findings(tables) == {(check, name, DAY)}


def test_a_close_on_a_holiday(subject):
    tables, london, _, _ = subject
    last = tables["prices"].query("instrument == @london and date == '2024-08-23'")["close"].iloc[0]
    (planter := Planter(tables)).add("prices", date="2024-08-26", instrument=london, close=last + 1)
    assert findings(planter.tables) - findings(tables) == {("close_on_holiday", london, "2024-08-26")}


def test_a_true_split_and_a_crash_of_the_whole_market_raise_nothing(subject):
    tables, _, stock, _ = subject
    plant_split_a_day_off(planter := Planter(tables), stock, DAY)
    for name in tables["instruments"]["instrument"]:
        planter.change("prices", name, lambda close: close / 2, "2099", "2024-09-10")
    assert findings(planter.tables) == findings(tables)


def test_good_data_is_quiet_and_a_day_missing_for_a_whole_exchange_is_one_finding():
    tables = quiet_market()
    assert findings(tables) == set()
    tables["prices"] = tables["prices"].query("date != @DAY")
    assert findings(tables) == {("missing_close", "XLON", DAY)}


def test_a_whole_series_of_fractions_or_of_inverses_is_found():
    tables = quiet_market()
    tables["rates"]["percent"] /= 100
    tables["fx"] = tables["fx"].assign(quote="JPY", rate=tables["fx"]["rate"] / 170)
    assert Counter(check for check, *_ in findings(tables)) == {"rate_as_fraction": 1, "fx_inverted": 1}


def test_a_threshold_is_a_setting(monkeypatch):
    (planter := Planter(quiet_market())).change("prices", "S0", lambda close: close * 1.25)
    assert findings(planter.tables) == set()
    monkeypatch.setenv("INDEXLEDGER_CHECK_JUMP_PERCENT", "15")
    assert findings(planter.tables) == {("price_jump", "S0", DAY)}


FIXINGS = "date,base,quote,rate\n" + "".join(
    f"2024-01-0{day},EUR,USD,1.1\n2024-01-0{day},EUR,GBP,0.88\n" for day in "23"
)
PAID = "ex_date,instrument,type,amount,currency\n2024-01-02,A,dividend,7.6,\n"
PENCE = {
    "instruments": "instrument,currency\nA,GBX",
    "prices": "date,instrument,close\n2024-01-01,A,600\n2024-01-31,A,601",
}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"fx": FIXINGS + "2024-01-03,GBP,USD,1.25"}, []),
        ({"fx": FIXINGS + "2024-01-03,GBP,USD,0.8"}, ["fx_inverted"]),
        ({"fx": FIXINGS + "2024-01-03,USD,EUR,1.1"}, ["fx_inverted"]),
        ({"fx": FIXINGS + "2024-01-03,GBP,USD,1.52"}, ["fx_cross"]),
        ({"rates": "date,instrument,percent\n2024-01-02,R,1.1\n2024-01-03,R,0.0025"}, ["rate_as_fraction"]),
        ({"rates": "date,instrument,percent\n2024-01-02,R,0.05\n2024-01-03,R,0"}, []),
        (PENCE | {"actions": PAID + "2024-01-08,A,dividend,0.076,GBP"}, ["dividend_twice"]),
        (PENCE | {"actions": PAID + "2024-01-30,A,dividend,7.6,"}, []),
    ],
)
def test_values_are_compared_across_routes_and_units(files, expected):
    assert [each.check for each in examine_all(market(**files))] == expected
