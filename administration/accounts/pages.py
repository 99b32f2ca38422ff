from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from administration.accounts import confirming, display, managing, tokens
from administration.accounts.administering import (
    AccountFilter,
    change_account,
    roles_of,
    send_password_link,
    unconfirmed_changes_of,
)
from administration.accounts.families import UnknownFamilyError
from administration.accounts.independence import unconfirmed_changes
from administration.accounts.login import token_table
from administration.accounts.models import Grant, UnconfirmedChange, User
from administration.accounts.roles import Role
from administration.ledger.models import Event
from administration.ledger.requests import act_of
from administration.web.access import Power, reach_of
from administration.web.pages import Form, page, render_page, submit
from administration.web.tables import Column, list_page, table
from administration.web.tags import link, post_button


class NewAccountForm(Form):
    name = forms.CharField(max_length=150, help_text="It cannot change: events name their actor by it.")
    email = forms.EmailField(help_text="A link to set the password goes here.")


class GrantForm(Form):
    role = forms.ChoiceField(choices=Role.choices)
    family = forms.SlugField(max_length=64, required=False, help_text="Empty for all. A selection party needs one.")
    reason = forms.CharField()
    new_family = forms.BooleanField(label="Grant it all the same", required=False, widget=forms.HiddenInput)


class EmailForm(Form):
    email = forms.EmailField()
    reason = forms.CharField(required=False, help_text="For the record.")


class ConfirmationForm(Form):
    reason = forms.CharField(label="How you checked", help_text="For example, a call to a number that you knew before.")
    version = forms.IntegerField(widget=forms.HiddenInput)


@require_safe
def accounts(request: HttpRequest) -> HttpResponse:
    filters = AccountFilter(request.GET, User.objects.order_by("username"))
    held, waiting = roles_of(filters.qs), unconfirmed_changes_of(filters.qs)
    columns = [
        Column("Account", lambda user: link(user.username, "account", user.username)),
        Column("Email", "email"),
        Column(
            "Roles",
            lambda user: ", ".join([*["Superuser"] * user.is_superuser, *map(str, held.get(user.username, ()))]),
        ),
        Column("Status", lambda user: display.status_badge(user, waiting.get(user.username, ()))),
        Column("Last login", "last_login"),
    ]
    actions = [("Add an account", reverse("add-account"))] if reach_of(request, Power.MANAGE_ACCOUNTS) else []
    return list_page(request, "Accounts", filters, columns, "No account.", actions=actions)


def add(request: HttpRequest) -> HttpResponse:
    def create(data: dict[str, Any]) -> HttpResponse:
        send_password_link(request, user := managing.create(data["name"], data["email"], act_of(request)))
        messages.success(request, f"A link to set the password was sent to {user.email}. Now grant a role.")
        return redirect("account", user.username)

    form, crumbs = NewAccountForm.of(request), [("Accounts", reverse("accounts"))]
    return submit(request, form, create) or render_page(
        request, "web/form.html", "Add an account", crumbs, form=form, button="Add"
    )


def account(request: HttpRequest, name: str) -> HttpResponse:
    def grant(data: dict[str, Any]) -> HttpResponse:
        try:
            managing.grant(name, data["role"], data["family"], act_of(request, data["reason"]), data["new_family"])
        except UnknownFamilyError:
            form.fields["new_family"].widget = forms.CheckboxInput()
            raise
        return redirect("account", name)

    user, form, may_manage = User.named(name), GrantForm.of(request), bool(reach_of(request, Power.MANAGE_ACCOUNTS))
    columns = [
        Column("Role", lambda each: each.get_role_display()),
        Column("Family", lambda each: each.family or "All"),
        Column(
            "Change",
            lambda each: post_button(request, "Revoke", "revoke-role", name, each.position) if may_manage else "",
        ),
    ]
    waiting = unconfirmed_changes(name)
    facts = {
        "Email": user.email,
        "Status": display.status_badge(user, waiting),
        "Two-factor login": user.has_second_factor,
        "Superuser": user.is_superuser,
        "Last login": user.last_login,
    }
    changes = {"password": "Email a password link", "second-factor": "Reset the second factor"}
    changes |= {"deactivate": "Deactivate"} if user.is_active else {"reactivate": "Reactivate"}
    return submit(request, form, grant) or render_page(
        request,
        "accounts/account.html",
        name,
        [("Accounts", reverse("accounts"))],
        facts=facts,
        grants=table(columns, Grant.objects.filter(account=name, revoked_at=None).order_by("position"), "No role yet."),
        tokens=token_table(user, "revoke-token" if may_manage else None, name, request=request),
        form=form if may_manage else None,
        buttons=[post_button(request, text, "change-account", name, change) for change, text in changes.items()],
        history=display.history_table(name),
        **_confirmation_context(request, name, waiting),
    )


def _confirmation_context(request: HttpRequest, name: str, waiting: list[UnconfirmedChange]) -> dict[str, Any]:
    if not waiting:
        return {}
    return {
        "changes": display.changes_table(waiting),
        "consequence": display.consequence_of(waiting),
        "cannot_confirm": confirming.why_cannot_confirm(request.user.get_username(), name),
        "confirmers": [each.username for each in confirming.confirmers_of(name)],
    }


def confirm(request: HttpRequest, name: str) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        confirming.confirm(name, act_of(request, data["reason"]), data["version"])
        messages.success(request, f"{name} is confirmed.")
        return redirect("account", name)

    user = User.named(name)
    if not (waiting := unconfirmed_changes(name)):
        messages.info(request, f"Nothing about {name} waits for confirmation.")
        return redirect("account", name)
    form = ConfirmationForm.of(request, initial={"version": waiting[-1].position})
    if response := submit(request, form, record):
        return response
    if form.is_bound:  # The page shows the latest changes, so the next attempt is about those.
        form.data = {**form.data.dict(), "version": waiting[-1].position}
    return render_page(
        request,
        "accounts/confirm.html",
        f"Confirm {name}",
        [("Accounts", reverse("accounts")), (name, reverse("account", args=[name]))],
        facts={
            "Email": user.email,
            "Two-factor login": user.has_second_factor,
            "Last login": user.last_login,
            "Acts while unconfirmed": Event.objects.filter(actor=name, position__gt=waiting[0].position).count(),
        },
        changes=display.changes_table(waiting),
        introduction="Ask its owner, though not at this email address, whether they wanted each change, whether the "
        "address and the authenticator are theirs, and whether they did all that the account has done since.",
        form=form,
        button="Confirm",
    )


def email(request: HttpRequest, name: str) -> HttpResponse:
    def save(data: dict[str, Any]) -> HttpResponse:
        managing.set_email(name, data["email"], act_of(request, data["reason"]))
        return redirect("account", name)

    form, crumbs = (
        EmailForm.of(request, initial={"email": User.named(name).email}),
        [(name, reverse("account", args=[name]))],
    )
    introduction = "The old address is warned."
    if name != request.user.get_username():
        introduction += " The account's votes are suspended until a different person confirms the change."
    return submit(request, form, save) or render_page(
        request, "web/form.html", "Email", crumbs, form=form, introduction=introduction, button="Save"
    )


@require_POST
def change(request: HttpRequest, name: str, what: str) -> HttpResponse:
    change_account(request, name, what)
    messages.success(request, "Done.")
    return redirect("account", name)


@require_POST
def revoke_role(request: HttpRequest, name: str, position: int) -> HttpResponse:
    held = get_object_or_404(Grant, account=name, position=position)
    managing.revoke(name, held.role, held.family, act_of(request))
    return redirect("account", name)


@require_POST
def revoke_token(request: HttpRequest, name: str, token_id: int) -> HttpResponse:
    tokens.revoke(User.named(name), token_id)
    return redirect("account", name)


urlpatterns = [
    page("accounts/", accounts, "accounts", Power.SEE_ACCOUNTS),
    page("add-account/", add, "add-account", Power.MANAGE_ACCOUNTS),
    page("accounts/<str:name>/", account, "account", Power.SEE_ACCOUNTS, Power.MANAGE_ACCOUNTS),
    page("accounts/<str:name>/confirm/", confirm, "confirm-account", Power.SEE_ACCOUNTS),
    page("accounts/<str:name>/email/", email, "account-email", Power.MANAGE_ACCOUNTS),
    page("accounts/<str:name>/change/<slug:what>/", change, "change-account", Power.MANAGE_ACCOUNTS),
    page("accounts/<str:name>/roles/<int:position>/revoke/", revoke_role, "revoke-role", Power.MANAGE_ACCOUNTS),
    page("accounts/<str:name>/tokens/<int:token_id>/revoke/", revoke_token, "revoke-token", Power.MANAGE_ACCOUNTS),
]
