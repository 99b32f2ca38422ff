from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from administration.accounts import managing, tokens
from administration.accounts.administering import AccountFilter, change_account, roles_of, send_password_link
from administration.accounts.login import token_table
from administration.accounts.models import Grant, User
from administration.accounts.roles import Role
from administration.ledger.requests import act_of
from administration.web.access import Power, reach_of
from administration.web.pages import Form, page, render_page, submit
from administration.web.tables import Column, list_page, table
from administration.web.tags import badge, link, post_button


class NewAccountForm(Form):
    name = forms.CharField(max_length=150, help_text="It cannot change: events name their actor by it.")
    email = forms.EmailField(help_text="A link to set the password goes here.")


class GrantForm(Form):
    role = forms.ChoiceField(choices=Role.choices)
    family = forms.SlugField(max_length=64, required=False, help_text="Empty for all. A selection party needs one.")
    reason = forms.CharField()


class EmailForm(Form):
    email = forms.EmailField()


@require_safe
def accounts(request: HttpRequest) -> HttpResponse:
    filters = AccountFilter(request.GET, User.objects.order_by("username"))
    held = roles_of(filters.qs)
    columns = [
        Column("Account", lambda user: link(user.username, "account", user.username)),
        Column("Email", "email"),
        Column(
            "Roles",
            lambda user: ", ".join([*["Superuser"] * user.is_superuser, *map(str, held.get(user.username, ()))]),
        ),
        Column("Status", lambda user: badge("active" if user.is_active else "deactivated")),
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
        managing.grant(name, data["role"], data["family"], act_of(request, data["reason"]))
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
    facts = {
        "Email": user.email,
        "Status": badge("active" if user.is_active else "deactivated"),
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
    )


def email(request: HttpRequest, name: str) -> HttpResponse:
    def save(data: dict[str, Any]) -> HttpResponse:
        managing.set_email(name, data["email"], act_of(request))
        return redirect("account", name)

    form, crumbs = (
        EmailForm.of(request, initial={"email": User.named(name).email}),
        [(name, reverse("account", args=[name]))],
    )
    return submit(request, form, save) or render_page(
        request, "web/form.html", "Email", crumbs, form=form, button="Save"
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
    page("accounts/<str:name>/email/", email, "account-email", Power.MANAGE_ACCOUNTS),
    page("accounts/<str:name>/change/<slug:what>/", change, "change-account", Power.MANAGE_ACCOUNTS),
    page("accounts/<str:name>/roles/<int:position>/revoke/", revoke_role, "revoke-role", Power.MANAGE_ACCOUNTS),
    page("accounts/<str:name>/tokens/<int:token_id>/revoke/", revoke_token, "revoke-token", Power.MANAGE_ACCOUNTS),
]
