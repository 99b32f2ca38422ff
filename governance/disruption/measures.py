"""What may be done in a disruption. Each needs a reason and a second person, and is a use of discretion."""

from datetime import date
from typing import Any, ClassVar, cast

from django import forms
from django.utils import timezone

from administration.indices.definitions.previews import PreviewMarket, coming_rebalances
from administration.indices.events import LevelWithheld
from administration.indices.models import Index
from administration.ingestion import intake
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append
from administration.marketdata import entries
from administration.marketdata.events import ValueReplaced
from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.models import Finding
from administration.publication.notices import give_notice, tell_dependants
from administration.web.access import Power
from administration.web.pages import DayField
from governance.approvals.models import Proposal
from governance.cases import handling
from governance.cases.kinds import CaseDecision
from governance.cases.models import Case
from governance.cases.steps import STEPS, CaseStep
from governance.disruption.declaring import CLOSURE, DISRUPTION, HALT, stocks_of, trading_days_on

Terms = dict[str, Any]


class Measure(CaseStep):
    kinds = (DISRUPTION,)
    only_in: ClassVar[str | None] = None
    wording: ClassVar[str]  # formatted with its terms, and the disruption's `code`
    notice: ClassVar[str | None] = None

    @classmethod
    def applies(cls, target: Case) -> bool:
        return super().applies(target) and cls.only_in in (None, target.content["what"])

    def prepare(self) -> None:
        if "index" in self.fields:
            self.offer("index", [(name, name) for name in self.target.indices])

    @classmethod
    def covers(cls, index: Index, terms: Terms) -> bool:
        return terms.get("index", index.id) == index.id

    @classmethod
    def require_possible(cls, case: Case, terms: Terms) -> None:
        """When it is proposed, and again when it is approved."""

    @classmethod
    def carry_out(cls, case: Case, terms: Terms, act: Act) -> None:
        raise NotImplementedError

    def perform(self, data: dict[str, Any], act: Act) -> str:
        case, terms = self.target, {key: str(value) for key, value in data.items() if key != "reason"}
        if terms.get("day", "9") < case.content["since"]:
            raise ConflictError(f"The disruption began on {case.content['since']}, after {terms['day']}")
        self.require_possible(case, terms)
        title, impact = (
            self.wording.format(code=case.content["code"], **terms),
            {"Indices": terms.get("index") or ", ".join(case.indices)},
        )
        handling.propose(case, Discretion.kind, title, {"measure": self.name, **terms}, impact, Power.OPERATE, act)
        return self.back


class Discretion(CaseDecision):
    kind = "act on a disruption"

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        case, terms, by = self.case(proposal), proposal.content, Act(proposal.proposer, proposal.reason)
        measure = cast(type[Measure], STEPS[terms["measure"]])
        measure.require_possible(case, terms)
        measure.carry_out(case, terms, by)
        handling.record_judgement(case, proposal.title, by, _day(terms) if "day" in terms else None)
        if measure.notice:
            indices = [index for index in case.listed() if measure.covers(index, terms)]
            give_notice(
                measure.notice,
                indices,
                [f"{case.title}.", f"Decided: {proposal.title}.", proposal.reason],
                act,
                case.position,
            )
            below = f"Because of a market disruption, this was decided for an index that it stands on: {measure.notice}"
            tell_dependants("disruption", indices, f"{below}, on {_day(terms)}.", act, case.position)


def _day(terms: Terms) -> date:
    return date.fromisoformat(terms["day"])


class Carry(Measure):
    name, title, wording = "carry", "Carry the last prices", "Carry the last prices through the disruption of {code}"
    introduction = "This accepts the findings about missing closes, so that the indices go on."

    @classmethod
    def carry_out(cls, case: Case, terms: Terms, act: Act) -> None:
        code = case.content["code"]
        names = (
            [code]
            if case.content["what"] == HALT
            else [name for each in case.listed() for name in stocks_of(code, each)]
        )
        missing = Finding.objects.filter(
            status=Finding.Status.OPEN, check_name__in=["missing_close", "stuck_price"], index=""
        )
        for finding in missing.filter(names__contained_by=names, date__gte=case.content["since"]).order_by("id"):
            intake.decide(finding.id, "accepted", act, is_approved=True)


class _Entering(Measure):
    day = DayField()

    @classmethod
    def entry(cls, case: Case, terms: Terms) -> entries.Entry:
        raise NotImplementedError

    @classmethod
    def require_possible(cls, case: Case, terms: Terms) -> None:
        cls.entry(case, terms).require_applicable()

    @classmethod
    def carry_out(cls, case: Case, terms: Terms, act: Act) -> None:
        intake.enter(cls.entry(case, terms), act, is_approved=True)


class SetPrice(_Entering):
    name, title, only_in = "set-price", "Set a price by judgement", HALT
    wording, notice = "Set the close of {code} on {day} to {price}", "expert judgement"
    price = forms.FloatField(help_text="In the instrument's own currency.")

    @classmethod
    def entry(cls, case: Case, terms: Terms) -> entries.Entry:
        row = {"date": terms["day"], "instrument": case.content["code"], "close": terms["price"]}
        return entries.Entry(entries.typed(PRICES, [row], f"Expert judgement on {case.content['code']}"), ValueReplaced)


class CloseMarket(_Entering):
    name, title, only_in = "close-market", "Take a day out of its calendar", CLOSURE
    wording, notice = "Treat {code} as closed on {day}", "market closure"
    introduction = (
        "An index on this calendar has no level that day, and a rebalance moves to the next day that is open."
    )

    @classmethod
    def entry(cls, case: Case, terms: Terms) -> entries.Entry:
        return entries.closure(case.content["code"], _day(terms))


class Remove(_Entering):
    name, title, only_in = "remove", "Remove it at zero", HALT
    wording, notice = "Remove {code} at a price of zero before the open of {day}", "removal"

    @classmethod
    def entry(cls, case: Case, terms: Terms) -> entries.Entry:
        if min(_day(terms), timezone.localdate()) < (
            earliest := trading_days_on(case.content, case.content["removal_days"])
        ):
            raise ConflictError(f"By the policy, it is removed on {earliest} at the earliest")
        return entries.announcement(
            {"ex_date": _day(terms), "instrument": case.content["code"], "type": "delisting", "amount": 0}
        )


class Postpone(_Entering):
    name, title = "postpone", "Postpone a rebalance"
    wording, notice = (
        "Postpone the rebalance of {index} and its family from {day} to the next possible day",
        "postponement",
    )
    index = forms.ChoiceField()

    @classmethod
    def covers(cls, index: Index, terms: Terms) -> bool:
        return index.family == Index.named(terms["index"]).family

    @classmethod
    def entry(cls, case: Case, terms: Terms) -> entries.Entry:
        index = Index.named(terms["index"])
        if not index.definition.holds_stocks:
            raise ConflictError(f"{index.id} holds no stocks of its own; only such a rebalance can be postponed")
        if _day(terms) not in (days := [each.rebalance_day for each in coming_rebalances(index)]):
            raise ConflictError(
                f"{index.id} has no coming rebalance on {terms['day']}{f'; its next is on {days[0]}' if days else ''}"
            )
        return entries.postponement(index.family, _day(terms))


class Withhold(Measure):
    name, title = "withhold", "Withhold a level"
    wording, notice = "Withhold the level of {index} on {day}", "withheld level"
    introduction = "The day is calculated, so that the next can follow, but its level is never published."
    index = forms.ChoiceField()
    day = DayField()

    @classmethod
    def require_possible(cls, case: Case, terms: Terms) -> None:
        index, day = Index.named(terms["index"]), _day(terms)
        if day in index.withheld or (index.last_date and day <= index.last_date):
            raise ConflictError(f"The level of {day} is {'withheld' if day in index.withheld else 'published'} already")
        if (
            not PreviewMarket(index.definition, (day.year - 1, day.year + 1))
            .calendar(index.definition.calendar)
            .is_open(day)
        ):
            raise ConflictError(f"{day} is not a calculation day of {index.id}")

    @classmethod
    def carry_out(cls, case: Case, terms: Terms, act: Act) -> None:
        append(LevelWithheld(index=terms["index"]), act, terms["index"], _day(terms), case.position)
