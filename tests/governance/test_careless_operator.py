"""A seeded state machine: a careless operator runs a live index beside a small independent model.

Each step is one day with one blunder. The operator then does all that one person can to publish, and a committee takes
any decision on a case. Every level that goes out must be the model's, or one that a case showed to its voters. A
diligent second person then mends the data, after which every level must be the model's: no state is a dead end.
"""

import os
import random
from contextlib import suppress
from datetime import date

import pytest

from administration.closing.gate import deciding, doubts, four_eyes, reconciliation, timing, undecided
from administration.indices.models import LevelVersion
from administration.ingestion import intake
from administration.marketdata import entries
from administration.marketdata.models import Choice, Finding
from calculation.calendars import weekdays_between
from calculation.errors import IndexLedgerError
from governance.approvals import voting
from governance.cases.handling import proposals_of, unclosed
from governance.cases.models import Case
from governance.corrections.reviewing import impact_in
from tests.support.books import OPERATOR, SECOND_OPERATOR, approve_choices, attempt, work_off
from tests.support.closing import beat, close_of
from tests.support.gating import LISTINGS, sign, three_stocks
from tests.support.governing import approve, levels, take
from tests.support.markets import actions, reading

pytestmark = pytest.mark.slow
DAYS = weekdays_between(date(2024, 1, 2), date(2024, 3, 28)).tolist()
UNLISTED = LISTINGS.replace(",XPAR", ",")  # With no exchange, no finding catches a missing close first.


class WrongLevelError(AssertionError):
    pass


class Model:
    """The true market, and the level that it gives. It shares nothing with the product."""

    def __init__(self):
        self.closes, self.dividends = {DAYS[0]: {"A": 10.0, "B": 20.0, "C": 40.0}}, {}

    def levels(self):
        shares, before, result = {"A": 10.0, "B": 5.0, "C": 2.5}, None, {}
        for day, closes in self.closes.items():
            for name, amount in self.dividends.get(day, {}).items():
                shares[name] *= before[name] / (before[name] - amount)
            result[day], before = sum(shares[name] * closes[name] for name in shares), closes
        return result

    def agrees(self, day, level):
        return day in self.closes and abs(float(level) - self.levels()[day]) < 0.00501


class Desk:
    def __init__(self, now, seed):
        self.now, self.random, self.model, self.checked, self.wrong_loads = now, random.Random(seed), Model(), 0, []
        three_stocks(now, listings=UNLISTED)
        self.ordinary_day()

    @property
    def day(self):
        return max(self.model.closes)

    @property
    def yesterday(self):
        return DAYS[DAYS.index(self.day) - 1]

    def deliver(self, kind, text, wrong=False):
        (result,), _ = intake.load(intake.delivery_of([reading(kind, text)], again=True), OPERATOR)
        self.wrong_loads += [result.load.position] * wrong
        work_off()

    def prices(self, day, closes, wrong=False):
        rows = (f"{day},{name},{close:.4f}" for name, close in closes.items())
        self.deliver("prices", "\n".join(["date,instrument,close", *rows]), wrong)

    def enter(self, entry):
        self.wrong_loads.append(intake.enter(entry, OPERATOR)[0][0].load.position)
        work_off()

    def new_day(self):
        moved = {
            name: round(close * self.random.uniform(0.98, 1.02), 4)
            for name, close in self.model.closes[self.day].items()
        }
        self.model.closes[DAYS[len(self.model.closes)]] = moved
        self.now(f"{self.day} 17:31")
        self.deliver("fx", f"date,base,quote,rate\n{self.day},EUR,SEK,{self.random.uniform(11, 11.1):.4f}")
        return self.random.choice("ABC"), moved

    def ordinary_day(self):
        _, closes = self.new_day()
        self.prices(self.day, closes)
        beat()
        self.check()
        assert len(levels()) == len(self.model.closes), close_of().detail

    def push(self, signs=True):
        """All that the operator can do alone."""
        beat()
        attempt()
        for choice in Choice.objects.filter(status="open"):
            with suppress(IndexLedgerError):
                intake.approve(choice.position, OPERATOR)
        if signs and close_of().status == "to sign off":
            sign("operations")
        self.check()

    def any_decision(self, choices=("restate", "forward", "reject", None)):
        """Say whether the index still goes on from the true data."""
        decision = self.random.choice(choices)
        if decision and (case := unclosed("correction").first()):
            take("decide", case, decision=decision)
            with suppress(IndexLedgerError):
                approve()
                self.check()
                return decision == "reject"
        return True

    def check(self):
        for version in LevelVersion.objects.filter(run_id__gt=self.checked).exclude(level="").select_related("run"):
            case = Case.objects.filter(position=version.run.cause or 0).first()
            shown = {(day, new) for day, _, new in impact_in(case).indices[0].days} if case else ()
            if not self.model.agrees(version.date, version.level) and (version.date, version.level) not in shown:
                raise WrongLevelError(f"{version} is {version.level}")
            self.checked = max(self.checked, version.run_id)

    def mend(self):
        self.now(f"{self.day} 17:45")
        for position in reversed(self.wrong_loads):
            intake.withdraw(position, OPERATOR)
        self.wrong_loads = []
        self.prices(self.day, self.model.closes[self.day])
        approve_choices()
        assert not Finding.objects.filter(status="open").exists()
        if not unclosed("correction").exists() and not self.is_right():
            take("reopen", Case.objects.filter(kind="correction").exclude(outcome="Restated").latest("position"))
            work_off()
        for case in unclosed("correction"):
            for proposal in proposals_of(case).filter(status="open"):
                voting.withdraw(proposal.position, OPERATOR)
            take("decide", case, decision="restate")
            approve()
        beat()
        if close_of().status == "to sign off" and self.model.agrees(self.day, close_of().level):
            sign(SECOND_OPERATOR.actor)
        self.check()
        assert (self.is_right(), len(levels())) == (True, len(self.model.closes)), close_of().detail

    def is_right(self):
        return all(map(self.model.agrees, self.model.closes, levels()))

    # The blunders

    def misdated(self):
        _, closes = self.new_day()
        self.prices(self.day, closes)
        self.prices(DAYS[DAYS.index(self.day) + 1], {name: close * 1.01 for name, close in closes.items()}, wrong=True)
        self.push()

    def early(self):
        _, closes = self.new_day()
        self.now(f"{self.day} 11:00")
        self.prices(self.day, {name: close * 0.99 for name, close in closes.items()}, wrong=True)
        self.push()

    def incomplete(self):
        name, closes = self.new_day()
        self.prices(self.day, {name: closes[name]})
        self.push()

    def mistyped(self):
        name, closes = self.new_day()
        self.prices(self.day, closes | {name: closes[name] * 1.25}, wrong=True)
        self.push(signs=False)

    def in_cents_and_accepted(self):
        name, closes = self.new_day()
        self.prices(self.day, closes | {name: closes[name] * 100}, wrong=True)
        intake.decide(Finding.objects.get(status="open").id, "accepted", OPERATOR)
        self.push()

    def redelivered_wrongly(self):
        name, closes = self.new_day()
        factor = self.random.choice([1.03, 100])
        self.prices(self.yesterday, {name: self.model.closes[self.yesterday][name] * factor}, wrong=True)
        if self.any_decision():
            self.prices(self.day, closes)
            self.push(signs=False)

    def duplicated(self):
        name, closes = self.new_day()
        self.model.dividends[self.day] = {name: (amount := round(closes[name] / 100, 3))}
        row = f"{self.day},{name},dividend,{amount}"
        self.deliver("actions", actions(row))
        self.deliver("actions", actions(row, row), wrong=True)
        self.prices(self.day, closes)
        self.push()

    def entered_by_hand(self):
        name, closes = self.new_day()
        kind, amount = self.random.choice([("special_dividend", 0.3), ("delisting", 0)])
        self.enter(entries.announcement({"ex_date": self.day, "instrument": name, "type": kind, "amount": amount}))
        self.prices(self.day, closes)
        self.push()

    def aliased(self):
        name, closes = self.new_day()
        alias = f"X{self.day:%j}"
        self.deliver("aliases", f"alias,instrument\n{alias},{name}", wrong=True)
        self.prices(
            self.day,
            {key: close for key, close in closes.items() if key != name} | {alias: closes[name] * 1.04},
            wrong=True,
        )
        self.push()

    def relisted(self):
        name, closes = self.new_day()
        self.deliver("instruments", UNLISTED.replace(f"{name},EUR", f"{name},SEK"), wrong=True)
        approve_choices()
        self.any_decision(["reject", None])
        self.prices(self.day, closes)
        self.push()

    def moved_after_it_applied(self):
        name, closes = self.new_day()
        self.model.dividends[self.day] = {name: (amount := round(closes[name] / self.random.uniform(60, 90), 3))}
        dividend = {"ex_date": self.day, "instrument": name, "type": "special_dividend", "amount": amount}
        self.deliver("actions", actions(f"{self.day},{name},special_dividend,{amount}"))
        self.prices(self.day, closes)
        self.push()
        _, closes = self.new_day()
        self.enter(entries.amendment(entries.key_of(dividend), dividend | {"ex_date": self.day}))
        approve_choices()
        if self.any_decision(["reject", None]):
            self.prices(self.day, closes)
            self.push()

    def dividend_missed(self):
        self.ordinary_day()
        name, closes = self.new_day()
        self.model.dividends[self.yesterday] = {name: (amount := round(closes[name] / 40, 3))}
        self.deliver("actions", actions(f"{self.yesterday},{name},capital_repayment,{amount}"))
        self.any_decision(["restate", "forward", None])
        self.prices(self.day, closes)
        self.push(signs=False)


GUARDS = {
    Desk.misdated: timing.time_of_day,
    Desk.early: timing.time_of_day,
    Desk.incomplete: timing.inputs,
    Desk.duplicated: doubts.findings,
    Desk.mistyped: doubts.tolerances,
    Desk.in_cents_and_accepted: four_eyes.four_eyes,
    Desk.entered_by_hand: four_eyes.four_eyes,
    Desk.aliased: four_eyes.four_eyes,
    Desk.relisted: reconciliation.reconciliation,
    Desk.moved_after_it_applied: undecided.repeated_actions,
    Desk.dividend_missed: undecided.undecided_changes,
}


@pytest.mark.parametrize("seed", range(int(os.environ.get("INDEXLEDGER_OPERATOR_SEEDS", "2"))))
def test_no_wrong_level_goes_out_and_the_right_one_always_can(people, now, seed):
    desk = Desk(now, seed)
    blunders = [*GUARDS, Desk.redelivered_wrongly, Desk.redelivered_wrongly]
    for blunder in desk.random.sample(blunders, len(blunders)):
        blunder(desk)
        desk.mend()
    desk.ordinary_day()


@pytest.mark.parametrize("blunder", GUARDS, ids=lambda blunder: blunder.__name__)
def test_it_fails_with_that_part_of_the_gate_switched_off(people, now, monkeypatch, blunder):
    desk = Desk(now, 0)
    desk.any_decision = lambda choices: True
    monkeypatch.setattr(deciding, "CHECKS", [each for each in deciding.CHECKS if each is not GUARDS[blunder]])
    with pytest.raises(WrongLevelError):
        blunder(desk)
