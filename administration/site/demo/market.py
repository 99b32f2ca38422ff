"""A seeded, synthetic market for the built-in indices. No number here is real."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from administration.marketdata.calendar_library import library_calendar
from calculation.arrays import Days

LAST_DAY = date.today() - timedelta(days=1)
ALWAYS_TRADED = "DEMO-TOKEN"  # so that there are intraday levels whenever the demo is opened
_SEED = 20010102

# Instrument: currency, calendar, first day, first close, yearly drift, yearly volatility.
_SERIES: dict[str, tuple[str, str, date, float, float, float]] = {
    "US7467454051": ("USD", "XNYS", date(1999, 12, 31), 14, 0.07, 0.17),
    "PVAL.P": ("USD", "XNYS", date(2021, 5, 26), 25, 0.10, 0.16),
    ".US500": ("USD", "XNYS", date(2006, 5, 8), 1000, 0.08, 0.17),
    ".US400": ("USD", "XNYS", date(2006, 5, 8), 1000, 0.08, 0.20),
    ".US600": ("USD", "XNYS", date(2006, 5, 8), 1000, 0.08, 0.23),
    "FTSE100-EW-VT15-TR": ("GBP", "XLON", date(2018, 1, 2), 1000, 0.09, 0.15),
    "FTSE100-EW-VT15-ER": ("GBP", "XLON", date(2018, 1, 2), 1000, 0.07, 0.15),
    "FTSE100-VT15-TR": ("GBP", "XLON", date(2018, 1, 2), 1000, 0.08, 0.15),
    "FTSE-EUROZONE-BANKS": ("EUR", "weekdays", date(2018, 1, 2), 1000, 0.10, 0.24),
    "FTSE-SOCIETE-GENERALE": ("EUR", "XPAR", date(2021, 7, 1), 25, 0.14, 0.28),
    "FTSE-STELLANTIS": ("EUR", "XMIL", date(2021, 7, 1), 17, 0.12, 0.28),
    "FTSE-CARREFOUR": ("EUR", "XPAR", date(2021, 7, 1), 16, 0.09, 0.22),
    ALWAYS_TRADED: ("USD", "daily", date(2024, 1, 1), 2000, 0.10, 0.25),
}
_REINVESTED_YIELDS = {"N": 0.013, "T": 0.019}


def sessions(calendar: str, first: date) -> Days:
    return library_calendar(calendar, 1997, LAST_DAY.year + 2).between(first, LAST_DAY)


def session_near(calendar: str, days_ahead: int) -> date:
    """The first session from so many days after the last day."""
    first = LAST_DAY + timedelta(days=days_ahead)
    return library_calendar(calendar, 1997, LAST_DAY.year + 2).between(first, first + timedelta(days=14))[0].item()


def session_before_last(calendar: str) -> date:
    return sessions(calendar, LAST_DAY - timedelta(days=14))[-2].item()


def random_walk(random: np.random.Generator, count: int, first: float, drift: float, volatility: float) -> np.ndarray:
    """Calm and rough spells alternate, so that a volatility target has something to do."""
    spells = np.repeat(random.choice([0.7, 0.9, 1.7], count // 60 + 1, p=[0.45, 0.4, 0.15]), 60)[:count]
    shocks = random.standard_normal(count) * spells * volatility / np.sqrt(252)
    steps = shocks - shocks.mean() + drift / 252
    return first * np.exp(np.cumsum(steps) - steps[0])


def tables() -> dict[str, pd.DataFrame]:
    """By kind, in the canonical columns."""
    random = np.random.default_rng(_SEED)
    prices, instruments, actions = [], [], []
    for name, (currency, calendar, first, close, drift, volatility) in _SERIES.items():
        days = sessions(calendar, first)
        closes = random_walk(random, len(days), close, drift, volatility)
        variants = {name: closes}
        if name.startswith(".US"):
            years = np.arange(len(days)) / 252
            variants |= {name + suffix: closes * np.exp(rate * years) for suffix, rate in _REINVESTED_YIELDS.items()}
        for variant, values in variants.items():
            prices.append(pd.DataFrame({"date": days, "instrument": variant, "close": values.round(4)}))
            exchange = "" if calendar in ("weekdays", "daily") else calendar
            instruments.append((variant, f"Synthetic {variant}", currency, "", exchange))
        if name in ("US7467454051", "PVAL.P"):
            actions += [
                (days[row], name, "dividend", round(closes[row] * 0.004, 4)) for row in range(50, len(days), 63)
            ]

    days = sessions("XNYS", date(1999, 12, 31))
    rates = np.abs(3 + np.cumsum(np.repeat(random.normal(0, 0.25, len(days) // 30 + 1), 30)[: len(days)]) / 30)
    return {
        "instruments": pd.DataFrame(instruments, columns=["instrument", "name", "currency", "country", "exchange"]),
        "prices": pd.concat(prices).sort_values(["date", "instrument"]),
        "rates": pd.DataFrame({"date": days, "instrument": "USONFFE=", "percent": rates.round(2)}),
        "actions": pd.DataFrame(actions, columns=["ex_date", "instrument", "type", "amount"]),
    }
