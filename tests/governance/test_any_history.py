"""Loads, closes, corrections of both kinds, changes and rebuilds, in a seeded random order."""

import io
import random
from datetime import timedelta

import pandas as pd
import pytest

from administration.indices.models import CachedState, Index
from administration.indices.queries.compositions import composition_of
from administration.indices.queries.levels import levels_of
from administration.indices.runs.verifying import verify
from administration.ledger.log import head_position
from administration.ledger.rebuilding import rebuild
from governance.cases.handling import unclosed
from governance.corrections.reviewing import impact_in
from governance.evidence.packing import write_pack
from governance.evidence.verifying import verify_pack
from tests.support.books import calculate, calculate_and_sign, define, load, projections
from tests.support.equities import INSTRUMENTS, WITHHOLDING, equity
from tests.support.governing import NO_WAITING, approve, dated, decide, go_live, last_case, take
from tests.support.markets import actions, decrement, toml

pytestmark = pytest.mark.slow

DAYS = [day.date() for day in pd.bdate_range("2024-01-01", periods=60)]
RULES = 'selection = { candidates = ["A", "B"] }\nschedule = { day = "every wednesday" }'
IDS = ("test", "less")


def stocks(formula="standard", return_type="gross"):
    return equity(formula, return_type, weighting='method = "equal"', more=RULES)


class Machine:
    def __init__(self, seed):
        self.random, self.days, self.answers = random.Random(seed), 3, {}
        define(blocks=stocks(), policies=NO_WAITING)
        define("less", decrement('index = "test"', amount=36), policies=NO_WAITING)
        load(instruments=INSTRUMENTS, withholding=WITHHOLDING, prices=dated(DAYS, A=[100, 101, 102], B=[50, 51, 52]))
        calculate(*IDS)
        go_live(*IDS)

    def prices(self, day):
        return dated([day], A=[round(self.random.uniform(97, 103), 2)], B=[round(self.random.uniform(48, 52), 2)])

    def close(self):
        load(prices=self.prices(DAYS[self.days]))
        self.days += 1
        calculate_and_sign(*IDS)
        assert Index.named("less").last_date == DAYS[self.days - 1]

    def wrong_price(self):
        load(prices=self.prices(self.random.choice(DAYS[: self.days])))

    def missed_repayment(self):
        load(
            actions=actions(
                f"{self.random.choice(DAYS[1 : self.days])},A,capital_repayment,{self.random.randint(1, 4)}"
            )
        )

    def restate(self):
        if case := unclosed("correction").first():
            promised = {each.index: {day: new for day, _, new in each.days} for each in impact_in(case).indices}
            decide("restate")
            for name, levels in promised.items():
                assert dict(levels_of(name, first=min(levels)).values_list("date", "level")) == levels

    def correct_from_now_on(self):
        if unclosed("correction"):
            decide("forward")

    def change(self):
        index = Index.named(self.random.choice(IDS))
        forms = [(formula, kind) for formula in ("standard", "divisor") for kind in ("gross", "price")]
        blocks = (
            stocks(*self.random.choice(forms))
            if index.id == "test"
            else decrement('index = "test"', amount=self.random.randint(1, 99))
        )
        source = toml(blocks, id=f'"{index.id}"', policies=NO_WAITING)
        if not index.coming_definition and source != index.current_definition.source:
            take("change", index, definition=source)
            take(
                "put-change",
                last_case("methodology change"),
                effective_date=index.last_date + timedelta(self.random.randint(1, 3)),
            )
            approve()

    def rebuild(self):
        before = projections()
        CachedState.objects.all().delete()
        rebuild()
        assert projections() == before

    @staticmethod
    def answer(position):
        levels = [list(levels_of(name, position).values_list("date", "level", "version", "unrounded")) for name in IDS]
        return levels, list(composition_of(Index.named("test"), levels[0][-1][0], "close", position))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_earlier_answer_changes_and_verify_always_passes(people, monkeypatch, seed):
    machine = Machine(seed)
    monkeypatch.setattr("django.utils.timezone.localdate", lambda: DAYS[machine.days - 1])
    steps = (
        ["close"] * 7
        + ["wrong_price", "missed_repayment", "restate", "correct_from_now_on", "change"] * 3
        + ["rebuild"]
    )
    machine.random.shuffle(steps)
    for number, name in enumerate(steps):
        getattr(machine, name)()
        machine.answers[head_position()] = machine.answer(head_position())
        if number % 8 == 7:
            verify()
    assert {position: machine.answer(position) for position in machine.answers} == machine.answers
    for name in IDS:
        write_pack(name, file := io.BytesIO())
        assert verify_pack(file).recalculated == Index.named(name).levels.count()
