from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from administration.accounts.login import account_of
from administration.accounts.models import Grant
from administration.accounts.roles import Role
from administration.ledger.requests import act_of
from administration.web.access import ForbiddenError, Power, reach_of, require
from administration.web.pages import Form, ReasonForm, page, render_page, submit
from administration.web.tables import Column, list_page, table
from administration.web.tags import badge, link
from calculation.errors import IndexLedgerError
from governance.approvals import committees as governing
from governance.approvals import voting
from governance.approvals.acts import ACTS
from governance.approvals.filters import ProposalFilter, visible_committees, visible_conflicts
from governance.approvals.models import Proposal

_COLUMNS = [
    Column("Proposal", lambda each: link(each.title, "proposal", each.position)),
    Column("Status", lambda each: badge(each.status)),
    Column("Decided by", lambda each: each.committee or f"One who may {each.power}"),
    Column("Proposed by", "proposer"),
    Column("Proposed", "proposed_at"),
]


class VoteForm(ReasonForm):
    version = forms.IntegerField(widget=forms.HiddenInput)


class CommitteeForm(ReasonForm):
    name = forms.CharField(max_length=100)
    family = forms.SlugField(
        max_length=64, required=False, help_text="Empty for every family that has no committee of its own."
    )
    members = forms.MultipleChoiceField(
        widget=forms.CheckboxSelectMultiple, help_text="Accounts with the role of committee member."
    )
    quorum = forms.IntegerField(min_value=1, help_text="How many must agree. It must be a majority.")
    field_order = ["name", "family", "members", "quorum"]


class ConflictForm(Form):
    family = forms.SlugField(max_length=64, required=False, help_text="Empty for all.")
    reason = forms.CharField(label="The interest", help_text="You cannot vote on the family until compliance ends it.")


@require_safe
def proposals(request: HttpRequest) -> HttpResponse:
    filters = ProposalFilter(
        {"status": "open"} | request.GET.dict(), voting.visible_proposals(request.user).order_by("-position")
    )
    return list_page(request, "Approvals", filters, _COLUMNS, "Nothing waits for a decision.")


def decision_panel(request: HttpRequest, proposal: Proposal) -> str:
    """Its votes and, for somebody who may vote, the form. Any page about a proposal can show it."""
    counted, user = {each.position for each in voting.counted_votes(proposal)}, account_of(request)
    governed = ACTS[proposal.kind]
    columns = [
        Column("Voter", "voter"),
        Column(
            "Vote", lambda each: governed.verdicts[not each.approves] + ("" if each.position in counted else " (void)")
        ),
        Column("Reason", "reason"),
        Column("When", "cast_at"),
    ]
    own_vote = proposal.votes.filter(version=proposal.version, voter=user.username).first()
    barred = voting.why_barred(proposal, user) or ("You have voted" if own_vote else None)
    may_recount = own_vote and own_vote.position in counted and voting.awaits_recount(proposal)
    context = {
        "proposal": proposal,
        "votes": table(columns, proposal.votes.order_by("position")) if proposal.votes.exists() else None,
        "barred": barred,
        "vote_to_repeat": own_vote if may_recount else None,
        "form": VoteForm(initial={"version": proposal.version}, auto_id=f"vote{proposal.position}_%s"),
        "verdicts": governed.verdicts,
        "is_own": user.username == proposal.proposer,
        "edit_address": governed.edit_address(proposal),
    }
    return render_to_string("approvals/decision.html", context, request)


def _proposal_for(request: HttpRequest, position: int) -> Proposal:
    return get_object_or_404(voting.visible_proposals(request.user), position=position)


@require_safe
def proposal(request: HttpRequest, position: int) -> HttpResponse:
    found = _proposal_for(request, position)
    governed = ACTS[found.kind]
    return render_page(
        request,
        "approvals/proposal.html",
        found.title,
        [("Approvals", reverse("proposals"))],
        facts={
            "Status": badge(found.status),
            "Proposed by": found.proposer,
            "Proposed": found.proposed_at,
            "Why": found.reason,
        },
        content=governed.content_facts(found),
        impact=dict(found.impact),
        address=governed.address(found),
        decision=decision_panel(request, found),
    )


@require_POST
def vote(request: HttpRequest, position: int) -> HttpResponse:
    found, form = _proposal_for(request, position), VoteForm.of(request)
    if not form.is_valid() or request.POST.get("verdict") not in ("approve", "reject"):
        raise IndexLedgerError("A vote needs a verdict and a reason")
    act = act_of(request, form.cleaned_data["reason"])
    decided = voting.vote(position, form.cleaned_data["version"], request.POST["verdict"] == "approve", act)
    messages.success(request, f"Your vote is recorded. The proposal is {decided.status}.")
    return redirect(reverse("proposal", args=[position]) if decided.is_open else ACTS[found.kind].address(found))


def withdraw(request: HttpRequest, position: int) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        voting.withdraw(position, act_of(request, data["reason"]))
        return redirect("proposal", position)

    found, form = _proposal_for(request, position), ReasonForm.of(request)
    if found.proposer != request.user.get_username():
        raise ForbiddenError("Only its proposer can withdraw a proposal")
    crumbs = [(found.title, reverse("proposal", args=[position]))]
    return submit(request, form, record) or render_page(
        request, "web/form.html", "Withdraw", crumbs, form=form, button="Withdraw"
    )


def committees(request: HttpRequest) -> HttpResponse:
    def declare(data: dict[str, Any]) -> HttpResponse:
        governing.declare_conflict(data["family"], act_of(request, data["reason"]))
        return redirect("committees")

    oversees, form = reach_of(request, Power.OVERSEE), ConflictForm.of(request)
    columns = [
        Column(
            "Committee",
            lambda each: link(each.name, "form-committee", query={"name": each.name}) if oversees else each.name,
        ),
        Column("Oversees", lambda each: each.family or "All families"),
        Column("Members", lambda each: ", ".join(each.members)),
        Column("Quorum", "quorum", number=True),
    ]
    conflict_columns = [
        Column("Account", "account"),
        Column("Family", lambda each: each.family or "All"),
        Column("Interest", "description"),
        Column("Declared", "declared_at"),
        Column(
            "Status",
            lambda each: (
                "Ended"
                if each.ended_by
                else link("Standing: end it", "end-conflict", each.position)
                if oversees
                else "Standing"
            ),
        ),
    ]
    return submit(request, form, declare) or render_page(
        request,
        "approvals/committees.html",
        "Committees and conflicts of interest",
        table=table(
            columns, visible_committees(request).order_by("name"), "No committee is open to you. Compliance forms them."
        ),
        conflicts=table(conflict_columns, visible_conflicts(request).order_by("-position"), "None is declared."),
        form=form,
        oversees=oversees,
    )


def form_committee(request: HttpRequest) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        require(request, Power.OVERSEE, data["family"])
        governing.form_committee(
            data["name"], data["family"], data["members"], data["quorum"], act_of(request, data["reason"])
        )
        return redirect("committees")

    form = CommitteeForm.of(
        request, initial=visible_committees(request).filter(name=request.GET.get("name", "")).values().first()
    )
    sitting = Grant.objects.filter(role=Role.COMMITTEE_MEMBER, revoked_at=None).order_by("account").distinct("account")
    form.fields["members"].choices = list(sitting.values_list("account", "account"))
    crumbs = [("Committees", reverse("committees"))]
    return submit(request, form, record) or render_page(
        request, "web/form.html", "Form a committee", crumbs, form=form, button="Save"
    )


def end_conflict(request: HttpRequest, position: int) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        governing.end_conflict(position, act_of(request, data["reason"]))
        return redirect("committees")

    found, form = get_object_or_404(visible_conflicts(request), position=position), ReasonForm.of(request)
    context = {"form": form, "introduction": f"{found.account}: {found.description}", "button": "End it"}
    crumbs = [("Committees", reverse("committees"))]
    return submit(request, form, record) or render_page(
        request, "web/form.html", "End a conflict of interest", crumbs, 200, **context
    )


urlpatterns = [
    page("approvals/", proposals, "proposals", Power.FOLLOW_PROPOSALS),
    page("approvals/<int:position>/", proposal, "proposal", Power.FOLLOW_PROPOSALS),
    page("approvals/<int:position>/vote/", vote, "vote", Power.FOLLOW_PROPOSALS),
    page("approvals/<int:position>/withdraw/", withdraw, "withdraw-proposal", Power.FOLLOW_PROPOSALS),
    page("committees/", committees, "committees", Power.FOLLOW_PROPOSALS),
    page("committees/form/", form_committee, "form-committee", Power.OVERSEE),
    page("committees/conflicts/<int:position>/end/", end_conflict, "end-conflict", Power.OVERSEE),
]
