"""Logging in, the second factor, and one's own password and tokens."""

from base64 import b32encode
from typing import Any

import django_otp
import segno
from django import forms
from django.contrib import admin, messages
from django.contrib.auth import views as auth
from django.db import transaction
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import URLPattern, reverse_lazy
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.safestring import mark_safe
from django.views.decorators.http import require_POST
from django_otp.plugins.otp_totp.models import TOTPDevice
from unfold.forms import AuthenticationForm

from administration.accounts import display, tokens
from administration.accounts.independence import unconfirmed_changes
from administration.accounts.models import ApiToken, Grant, User
from administration.web.access import Power
from administration.web.api_errors import error_body
from administration.web.pages import Form, page, render_page, submit
from administration.web.rate_limits import seconds_to_wait
from administration.web.tables import Column, table
from administration.web.tags import badge, post_button
from calculation.errors import IndexLedgerError


def account_of(request: Any) -> User:
    return request.user


class CodeForm(Form):
    code = forms.CharField(
        max_length=8,
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric", "autofocus": True}),
    )


class TokenForm(Form):
    name = forms.CharField(max_length=100, help_text="What it is for.")
    scope = forms.ChoiceField(choices=ApiToken.Scope.choices)
    family = forms.SlugField(max_length=64, required=False, help_text="To limit it to one family of indices.")
    days = forms.IntegerField(
        label="Days until it expires", min_value=1, max_value=tokens.LONGEST_LIFE_DAYS, initial=90
    )


class _Framed:
    """Django's own views for passwords, in our frame."""

    template_name: str | None = "accounts/password.html"
    heading = introduction = button = ""

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        frame = admin.site.each_context(self.request)  # type: ignore[attr-defined]
        words = {"title": self.heading, "introduction": self.introduction, "button": self.button}
        return frame | super().get_context_data(**context) | words  # type: ignore[misc]


class Login(_Framed, auth.LoginView):
    template_name, form_class, heading = "admin/login.html", AuthenticationForm, "Log in"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"app_path": self.request.get_full_path()}


class ForgottenPassword(_Framed, auth.PasswordResetView):
    heading, button = "Reset your password", "Send the link"
    introduction = "If an account has this address, it gets a link to set a new password."
    email_template_name, success_url = "accounts/reset.txt", reverse_lazy("admin:login")

    def form_valid(self, form: Any) -> HttpResponse:
        if seconds_to_wait(self.request):
            raise IndexLedgerError("There were too many requests; try again in a minute")
        messages.info(self.request, "If an account has that address, the link is on its way.")
        return super().form_valid(form)


class NewPassword(_Framed, auth.PasswordResetConfirmView):
    heading, button, success_url = "Set your password", "Set it", reverse_lazy("admin:login")


class ChangePassword(_Framed, auth.PasswordChangeView):
    heading, button, success_url = "Change your password", "Change it", reverse_lazy("my-account")


def locked_out(request: HttpRequest, *_: Any, **__: Any) -> HttpResponse:
    cause = "Too many failed logins. Try again in a quarter of an hour."
    if request.path.startswith("/api/"):
        return JsonResponse(error_body("throttled", cause), status=429)
    return render_page(request, "accounts/password.html", "Locked out", status=429, introduction=cause)


def second_factor(request: HttpRequest) -> HttpResponse:
    """Asks for a code. An account with no authenticator yet sets one up here."""
    user, form = account_of(request), CodeForm.of(request)
    devices = TOTPDevice.objects.filter(user=user)
    device = devices.order_by("-confirmed", "pk").first() or TOTPDevice.objects.create(user=user, confirmed=False)

    def verify(data: dict[str, Any]) -> HttpResponse:
        with transaction.atomic():  # The lock makes a code good for one login only.
            locked = devices.select_for_update().get(pk=device.pk)
            if is_right := locked.verify_token(data["code"]):
                devices.filter(pk=device.pk).update(confirmed=True)
        if not is_right:
            raise IndexLedgerError("That code is wrong or used. After a wrong one, wait a moment before the next.")
        request.session.cycle_key()
        django_otp.login(request, locked)
        wanted = request.GET.get("next", "")
        return redirect(wanted if url_has_allowed_host_and_scheme(wanted, None) else "admin:index")

    setup: dict[str, Any] = (
        {}
        if device.confirmed
        else {
            "picture": mark_safe(segno.make(device.config_url).svg_inline(scale=4, light="#fff")),
            "secret": b32encode(device.bin_key).decode(),
        }
    )
    return submit(request, form, verify) or render_page(
        request, "accounts/second_factor.html", "Two-factor login", form=form, **setup
    )


def token_table(user: User, revoke_route: str | None, *arguments: Any, request: HttpRequest) -> str:
    def revoker(token: ApiToken) -> str:
        return (
            post_button(request, "Revoke", revoke_route, *arguments, token.pk)
            if revoke_route and token.status == "active"
            else ""
        )

    columns = [
        Column("Token", "name"),
        Column("Scope", "scope"),
        Column("Family", "family"),
        Column("Expires", "expires_at"),
        Column("Status", lambda token: badge(token.status)),
        Column("Change", revoker),
    ]
    return table(columns, user.tokens.order_by("-pk"), "No API token.")


def my_account(request: HttpRequest) -> HttpResponse:
    user, form, shown = account_of(request), TokenForm.of(request), dict[str, Any]()

    def create(data: dict[str, Any]) -> None:
        shown["secret"] = tokens.issue(user, data["name"], data["scope"], data["days"], data["family"])

    submit(request, form, create)
    facts = {
        "Account": user.username,
        "Email": user.email,
        "Roles": ", ".join(str(Grant(role=role, family=family)) for role, family in user.grants),
        "Two-factor login": user.has_second_factor,
    }
    listed = token_table(user, "revoke-my-token", request=request)
    if waiting := unconfirmed_changes(user.username):
        shown |= {"changes": display.changes_table(waiting), "consequence": display.consequence_of(waiting)}
    return render_page(
        request, "accounts/my_account.html", "My account", facts=facts, form=form, tokens=listed, **shown
    )


@require_POST
def revoke_my_token(request: HttpRequest, token_id: int) -> HttpResponse:
    tokens.revoke(account_of(request), token_id)
    return redirect("my-account")


def theme_routes(home: Any) -> list[URLPattern]:
    """The names that the admin theme's frame links to."""
    return [
        page("", home, "index", Power.ACCOUNT),
        page("search/", home, "search", Power.ACCOUNT),
        page("login/", Login.as_view(), "login", Power.NONE),
        page("logout/", auth.LogoutView.as_view(next_page="admin:login"), "logout", Power.LOGIN),
        page("password/", ChangePassword.as_view(), "password_change", Power.ACCOUNT),
    ]


urlpatterns = [
    page("password/reset/", ForgottenPassword.as_view(), "admin_password_reset", Power.NONE),
    page("password/reset/<uidb64>/<token>/", NewPassword.as_view(), "password_reset_confirm", Power.NONE),
    page("two-factor/", second_factor, "two-factor", Power.LOGIN),
    page("me/", my_account, "my-account", Power.ACCOUNT),
    page("me/tokens/<int:token_id>/revoke/", revoke_my_token, "revoke-my-token", Power.ACCOUNT),
]
