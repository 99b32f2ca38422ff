"""Going live, as a governed act."""

from datetime import date
from typing import Any

from django import forms
from django.urls import reverse

from administration.indices.definitions import defining
from administration.indices.models import Index
from administration.indices.runs import takeover
from administration.indices.runs.holds import concerning
from administration.ingestion.uploads import content_of
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, writing
from administration.marketdata.models import Finding
from administration.marketdata.readers.options import Options
from administration.publication.jobs import queue_issues
from administration.web.access import Power
from calculation.errors import IndexLedgerError
from governance.approvals import voting
from governance.approvals.acts import GovernedAct
from governance.approvals.models import Proposal
from governance.cases.steps import IndexStep
from governance.oversight.records import STATEMENT, latest_record


class GoLive(GovernedAct):
    kind = "go live"

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        index = Index.named(proposal.about)
        if changed := [key for key, value in _reviewed(index).items() if proposal.content[key] != value]:
            raise ConflictError(
                f"The {changed[0].partition('_')[0]} has changed since, so the proposal must be revised"
            )
        defining.ready_to_go_live(index.id)
        if imported := takeover.last_import(index.id):
            takeover.take_over(index, imported, act)
        defining.go_live(index.id, act, date.fromisoformat(proposal.content["live_date"]))
        queue_issues([index.id], proposal.position)

    def edit_address(self, proposal: Proposal) -> str:
        return reverse("go-live", args=[proposal.about])


def _reviewed(index: Index) -> dict[str, Any]:
    if (statement := latest_record(STATEMENT, index.id)) is None:
        raise ConflictError(f"{index.id} has no benchmark statement yet; write it on its Oversight tab")
    imported = takeover.last_import(index.id)
    events = {"statement_event": statement.position, "history_event": imported and imported.position}
    return {"definition_version": index.current_definition.version, **events}


def propose_going_live(index_id: str, live_date: date | None, act: Act) -> Proposal:
    """If one is open for this index, it is revised."""
    act.require_reason()
    with writing():
        index = defining.ready_to_go_live(index_id)
        if not (live_date := index.live_date or live_date):
            raise IndexLedgerError(f"{index_id} has no live date; give one")
        first = index.levels.exclude(level="").order_by("date", "-version")[0]
        content = _reviewed(index) | {"live_date": live_date.isoformat()}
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


class ImportHistory(IndexStep):
    name, title = "import-history", "Import its official history"
    introduction = (
        "For an index that another administrator has run so far. Its levels are compared with ours, and published when "
        "it goes live. The next close goes on from the last of them."
    )
    file = forms.FileField(help_text="Dates and levels, in any form that prices can take.")
    decimal = forms.ChoiceField(
        label="Decimal mark", required=False, choices=[("", "From the file"), ("point", "Point"), ("comma", "Comma")]
    )
    date_order = forms.ChoiceField(
        required=False, choices=[("", "From the file"), ("dmy", "Day first"), ("mdy", "Month first")]
    )
    column = forms.CharField(required=False, help_text="Where the file has several columns of levels.")

    @classmethod
    def applies(cls, target: Index) -> bool:
        return target.is_draft

    def perform(self, data: dict[str, Any], act: Act) -> str:
        takeover.import_history(self.target.id, content_of(data["file"]), data["file"].name, Options.among(data), act)
        return self.back
