"""Going live, as a governed act."""

from datetime import date

from django.urls import reverse

from administration.indices import defining
from administration.indices.holds import concerning
from administration.indices.models import Index
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, writing
from administration.marketdata.models import Finding
from administration.web.access import Power
from calculation.errors import IndexLedgerError
from governance.approvals import voting
from governance.approvals.acts import GovernedAct, governed
from governance.approvals.models import Proposal


@governed
class GoLive(GovernedAct):
    kind = "go live"

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        if Index.named(proposal.about).current_definition.version != proposal.content["definition_version"]:
            raise ConflictError("The definition has changed since this was proposed, so the proposal must be revised")
        defining.go_live(proposal.about, act, date.fromisoformat(proposal.content["live_date"]))

    def edit_address(self, proposal: Proposal) -> str:
        return reverse("go-live", args=[proposal.about])


def propose_going_live(index_id: str, live_date: date | None, act: Act) -> Proposal:
    """If one is open for this index, it is revised."""
    act.require_reason()
    with writing():
        index = defining.ready_to_go_live(index_id)
        if not (live_date := index.live_date or live_date):
            raise IndexLedgerError(f"{index_id} has no live date; give one")
        first = index.levels.exclude(level="").order_by("date", "-version")[0]
        content = {"definition_version": index.current_definition.version, "live_date": live_date.isoformat()}
        impact = {
            "Base": f"{first.level} on {first.date}",
            "Last level": f"{index.last_level} on {index.last_date}",
            "Open findings": str(Finding.objects.filter(concerning(index), status=Finding.Status.OPEN).count()),
        }
        if (
            earlier := Proposal.objects.filter(kind=GoLive.kind, about=index_id, status="open").first()
        ) and not act.key:
            return voting.revise(earlier.position, content, impact, act)
        return voting.propose(
            GoLive.kind, index.family, index_id, f"Take {index.name} live", content, impact, Power.SIT, act
        )
