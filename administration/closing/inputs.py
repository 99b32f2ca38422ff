"""Which of a day's inputs have not come."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from administration.indices.runs.four_eyes import as_approved
from administration.indices.runs.publishing import PendingRun
from administration.marketdata.arrays import in_force
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.kinds.closures import CLOSURES
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import Finding
from calculation.arrays import ONE_DAY
from calculation.corporate_actions.table import EXITS
from calculation.errors import MissingDataError
from calculation.formula import formula_of
from calculation.span import CarriedKind

_RECENTLY, _OVER_A_YEAR = timedelta(days=7), timedelta(days=400)
_NAMES_SHOWN = 5


class Shortfall(NamedTuple):
    closes: list[str]  # missing, though their exchanges were open
    awaited: list[str]  # those of them whose absence nobody has accepted
    fixings: list[str]  # the engine's notes on the FX and rates that it carried
    share: float  # of the closes that are awaited, by number or by weight, whichever is more
    old_universe: date | None = None  # the day of one that an earlier selection has used already

    @property
    def is_awaited(self) -> bool:
        return bool(self.awaited or self.fixings or self.old_universe)

    def exceeds(self, percent: float) -> bool:
        return self.share * 100 > percent or (percent == 0 and bool(self.fixings)) or bool(self.old_universe)

    def __str__(self) -> str:
        more = f" and {len(self.closes) - _NAMES_SHOWN:,} more" if len(self.closes) > _NAMES_SHOWN else ""
        closes = [f"No close for {', '.join(self.closes[:_NAMES_SHOWN])}{more}."] if self.closes else []
        notes = [*self.fixings, *([f"universe of {self.old_universe}"] if self.old_universe else [])]
        return " ".join([*closes, *(f"There is only the {note}." for note in notes)])


def shortfall_of(stretch: PendingRun) -> Shortfall:
    """It reads through a market of its own, so that the run records only what the engine used."""
    (piece,), day = stretch.pieces, stretch.closing.day
    market = LedgerMarket(stretch.market.loads.again())
    fixings = [str(note) for note in piece.carried.get(day, ()) if note.kind is CarriedKind.FIXING]
    old_universe = _old_universe(stretch, market) if "selections" in piece.records else None
    asked = sorted(name for kind, name in stretch.market.loads.asked if kind == "prices")
    today = market.prices.window(asked, day - ONE_DAY, day).values
    absent = [asked[column] for column in np.flatnonzero(np.isnan(today).all(axis=0))]
    if not absent:
        return Shortfall([], [], fixings, 0.0, old_universe)
    holdings = formula_of(stretch.version.definition, stretch.opening, piece, market).holdings
    held = {name for each in holdings for name in each.quoted()}
    missing = _expected(absent, held, market, day)
    if stretch.version.definition.policies.four_eyes and (approved := as_approved(market.loads)).undone:
        # A closure or a change of exchange excuses no close until a second person has approved it.
        missing = sorted({*missing, *_expected(absent, held, LedgerMarket(approved), day)})
    awaited = _not_accepted(missing, market, day)
    gone = set(awaited)
    weights = [sum(row.weight for row in each.composition if row.instrument in gone) for each in holdings]
    share = max(len(awaited) / (len(asked) - len(absent) + len(missing)), *weights) if awaited else 0.0
    return Shortfall(missing, awaited, fixings, share, old_universe)


def _old_universe(stretch: PendingRun, market: LedgerMarket) -> date | None:
    definition, day = stretch.version.definition, stretch.closing.day
    family, calendar = definition.family_id, market.calendar(definition.calendar)
    if ("universe", family) not in stretch.market.loads.asked or not (universe := market.universe(family, day)):
        return None
    blocks = (each for each in definition.blocks.values() if each.selects_by_rules())
    timetables = list(filter(None, (each.timetable(market, calendar, family) for each in blocks)))
    if not any(each.selecting(family, stretch.opening_day or day, day) for each in timetables):
        return None  # An earlier selection was made again under new rules, from the universe of its own day.
    since = max(universe.day - ONE_DAY, day - _OVER_A_YEAR)
    used = any(
        each.reconstitutes for timetable in timetables for each in timetable.selecting(family, since, day - ONE_DAY)
    )
    return universe.day if used or universe.day == definition.start_date else None


def _expected(names: list[str], held: set[str], market: LedgerMarket, day: date) -> list[str]:
    """Those that are held or have traded lately, are still listed, and whose exchange was open."""
    recent = market.prices.window(names, day - _RECENTLY, day)
    listings, lately = market.instruments(names), market.actions(names, day - 10 * _RECENTLY, day)
    left = set(lately.instrument[lately.of_type(EXITS)].tolist())
    shut = {code for code in {each.exchange for each in listings.values()} if code and _is_shut(code, market, day)}
    return [
        name
        for name in names
        if (name in held or recent.latest(name, day))
        and name not in left
        and not (name in listings and listings[name].exchange in shut)
    ]


def _is_shut(exchange: str, market: LedgerMarket, day: date) -> bool:
    if len(in_force(market.loads.records(CLOSURES, [exchange], day - ONE_DAY, day))):
        return True
    try:
        return not library_calendar(exchange, day.year - 1, day.year + 1).is_open(day)
    except MissingDataError:  # Nothing is known of its holidays, so a close is expected.
        return False


def _not_accepted(names: list[str], market: LedgerMarket, day: date) -> list[str]:
    """Once the finding about a gap is accepted, no close waits for that stock until it trades again."""
    found = Finding.objects.filter(check_name="missing_close", status=Finding.Status.ACCEPTED, names__overlap=names)
    gaps = found.filter(date__lte=day).order_by("date").values_list("names", "date")
    since = {name: first for listed, first in gaps for name in listed}
    return [
        name for name in names if name not in since or market.prices.window([name], since[name], day).latest(name, day)
    ]
