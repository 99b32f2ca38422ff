"""Declaring, reviewing and ending a disruption."""

from datetime import date
from typing import Any

from django import forms
from django.utils import timezone

from administration.indices.models import Index
from administration.indices.runs.staleness import names_read
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, head_position
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.market import LedgerMarket
from administration.publication.notices import give_notice
from administration.web.access import Power, require
from administration.web.documents import Section
from administration.web.pages import DayField
from governance.cases import handling
from governance.cases.kinds import CaseKind
from governance.cases.models import Case
from governance.cases.steps import CaseStep, Step, long_text

DISRUPTION, HALT, CLOSURE = "disruption", "halt", "closure"


def trading_days_on(content: dict[str, Any], count: int) -> date:
    """The day on which it has lasted so many of its exchange's trading days."""
    since = date.fromisoformat(content["since"])
    calendar = library_calendar(content["exchange"], since.year - 1, since.year + 1 + count // 200)
    return calendar.shift(calendar.on_or_after(since), count - 1) if count > 1 else since


def stocks_of(exchange: str, index: Index) -> list[str]:
    listings = LedgerMarket(head_position()).instruments(sorted(names_read(index).get("prices", ())))
    return [name for name, listing in listings.items() if listing.exchange == exchange]


class Declare(Step):
    name, title = "declare", "Declare a disruption"
    what = forms.ChoiceField(choices=[(HALT, "A halted instrument"), (CLOSURE, "A closed market")])
    code = forms.CharField(label="Instrument or exchange", max_length=64, help_text="Its id, or a code such as XPAR.")
    since = DayField(label="First day")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        code, is_halt = data["code"], data["what"] == HALT
        require(self.request, Power.OPERATE)
        indices = [
            index
            for index in Index.objects.filter(stage__in=Index.RUNNING)
            .select_related("current_definition")
            .order_by("id")
            if (
                code in names_read(index).get("prices", ())
                if is_halt
                else code in index.definition.calendar_codes or stocks_of(code, index)
            )
        ]
        if not indices:
            raise NotFoundError(f"No live index reads {code}")
        if case := handling.unclosed(DISRUPTION).filter(content__code=code).first():
            raise ConflictError(f"{case} is open already")
        listing = LedgerMarket(head_position()).instruments([code]).get(code)
        content = {
            "what": data["what"],
            "code": code,
            "since": str(data["since"]),
            "exchange": (listing.exchange if listing and listing.exchange else indices[0].definition.calendar[0])
            if is_halt
            else code,
            "review_days": min(index.definition.policies.halt_review_days for index in indices),
            "removal_days": max(index.definition.policies.halt_removal_days for index in indices),
            "reviews": 0,
        }
        title, due = (
            f"{data['what'].capitalize()} of {code} from {data['since']}",
            trading_days_on(content, content["review_days"]),
        )
        case = handling.open_case(DISRUPTION, title, [each.id for each in indices], content, act, due)
        give_notice(
            DISRUPTION, indices, [f"{title}.", "Last prices stand in until further notice."], act, case.position
        )
        return handling.address_of(case)


class Review(CaseStep):
    name, title, kinds = "review-disruption", "Record its review", (DISRUPTION,)
    reason = long_text("What the review found")

    @classmethod
    def applies(cls, target: Case) -> bool:
        return super().applies(target) and target.due is not None and target.due <= timezone.localdate()

    def perform(self, data: dict[str, Any], act: Act) -> str:
        content = self.target.content
        count, days = content["reviews"] + 1, content["review_days"]
        due = trading_days_on(content, (count + 1) * days)
        handling.update(self.target, f"The {count * days} day review", act, {"reviews": count}, due=due)
        return self.back


class End(CaseStep):
    name, title, kinds = "end-disruption", "End the disruption", (DISRUPTION,)
    until = DayField(label="Last day")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        if str(data["until"]) < self.target.content["since"]:
            raise ConflictError(f"It began on {self.target.content['since']}, so it cannot end before that")
        handling.close(self.target, f"Ended on {data['until']}", act)
        ended = f"{self.target.title}. It ended on {data['until']}."
        give_notice("end of a disruption", self.target.listed(), [ended], act, self.target.position)
        return self.back


class DisruptionCase(CaseKind):
    name = DISRUPTION

    def sections(self, case: Case) -> list[Section]:
        content = case.content
        text = f"It is reviewed every {content['review_days']} trading days of {content['exchange']}."
        if content["what"] == HALT:
            text += f" From {trading_days_on(content, content['removal_days'])}, the stock may be removed at zero."
        rows = [
            [each.title, each.status.capitalize(), each.proposer, each.reason] for each in handling.proposals_of(case)
        ]
        return [Section("Measures", text, ["Measure", "Status", "Proposed by", "Why"], rows)]
