import re
from base64 import b64encode
from datetime import timedelta

import pytest
from django.db import transaction
from django.test import Client
from django.utils import timezone
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from administration.accounts import managing, tokens
from administration.accounts.models import ApiToken, User
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act
from administration.ledger.models import Event
from calculation.errors import IndexLedgerError
from tests.support.books import define
from tests.support.markets import decrement, toml
from tests.support.people import INSTALLER, PASSWORD, account, client_of


@pytest.fixture
def user(ledger, settings):
    settings.TWO_FACTOR_REQUIRED = True
    settings.OTP_TOTP_THROTTLE_FACTOR = 0
    return account("operations")


def log_in(password=PASSWORD, name="operations"):
    client = Client()
    return client, client.post("/admin/login/", {"username": name, "password": password}).status_code


def bearer(secret):
    return Client(headers={"Authorization": f"Bearer {secret}"})


def test_a_password_alone_opens_nothing_and_a_code_serves_once(user):
    client, _ = log_in()
    assert "<svg" in client.get("/admin/indices/", follow=True).text
    basic = {"Authorization": "Basic " + b64encode(f"operations:{PASSWORD}".encode()).decode()}
    assert [
        client.get("/api/v1/indices/").status_code,
        Client().get("/api/v1/indices/", headers=basic).status_code,
    ] == [401, 401]
    code = totp(TOTPDevice.objects.get().bin_key)
    assert "wrong" in client.post("/admin/two-factor/", {"code": f"{(code + 1) % 10**6:06}"}).text
    client.post("/admin/two-factor/", {"code": f"{code:06}"})
    assert [client.get(address).status_code for address in ("/admin/indices/", "/api/v1/indices/")] == [200, 200]

    second, _ = log_in()
    page = second.post("/admin/two-factor/", {"code": f"{code:06}"}).text
    assert ("wrong or used" in page, "Scan this" in page, second.get("/admin/indices/").status_code) == (
        True,
        False,
        302,
    )


def test_five_wrong_passwords_lock_the_login(user):
    assert [log_in("wrong")[1] for _ in range(5)] == [200, 200, 200, 200, 429]
    assert log_in()[1] == 429
    assert log_in(managing.new_password("operations", INSTALLER))[1] == 302


def test_a_reset_link_sets_a_password_once(user, mailoutbox):
    for address in ("nobody@example.invalid", user.email):
        assert Client().post("/admin/password/reset/", {"email": address}).status_code == 302
    (mail,), client = mailoutbox, Client()
    link = re.search(r"/admin/password/reset/\S+", mail.body)[0]
    client.post(client.get(link).url, dict.fromkeys(["new_password1", "new_password2"], "another long password"))
    assert [log_in()[1], log_in("another long password")[1]] == [200, 302]
    assert "new_password1" not in Client().get(link, follow=True).text


def test_a_token_is_hashed_scoped_expiring_and_revocable(user):
    define("own")
    define("other")
    reading, writing = tokens.issue(user, "a", "read", 1, "own"), tokens.issue(user, "b", "write", 1)
    assert reading not in str(list(ApiToken.objects.values()))
    assert [each["id"] for each in bearer(reading).get("/api/v1/indices/").json()["results"]] == ["own"]
    body = {"definition": toml(decrement())}
    assert [bearer(each).post("/api/v1/indices/", body).status_code for each in (reading, writing)] == [403, 201]
    assert bearer(writing).get("/admin/indices/").status_code == 302
    ApiToken.objects.filter(name="a").update(expires_at=timezone.now() - timedelta(seconds=1))
    tokens.revoke(user, ApiToken.objects.get(name="b").pk)
    assert [bearer(each).get("/api/v1/indices/").json()["message"] for each in (reading, writing)] == [
        "The token is expired.",
        "The token is revoked.",
    ]


def test_an_account_that_has_acted_is_deactivated_and_never_deleted(user):
    define()
    secret = tokens.issue(user, "a", "read", 1)
    with pytest.raises(IndexLedgerError, match="deactivate"), transaction.atomic():
        user.delete()
    managing.set_active("operations", False, INSTALLER)
    assert (log_in()[1], bearer(secret).get("/api/v1/indices/").status_code) == (200, 401)


def test_accounts_are_managed_in_the_pages_and_grants_are_events(ledger, mailoutbox):
    account("account-administrator")
    manager = client_of("account-administrator")
    manager.post("/admin/add-account/", {"name": "client", "email": "client@example.invalid"})
    assert "/admin/password/reset/" in mailoutbox[0].body
    assert client_of("client").get("/admin/indices/").status_code == 403
    grant = {"role": "data-client", "reason": "A licence"}
    manager.post("/admin/accounts/client/", grant)
    assert client_of("client").get("/admin/indices/").status_code == 200
    event = Event.objects.latest("position")
    assert (event.type, event.actor, event.reason) == ("role.granted", "account-administrator", "A licence")
    manager.post(f"/admin/accounts/client/roles/{event.position}/revoke/")
    assert client_of("client").get("/admin/indices/").status_code == 403
    assert "their own roles" in manager.post("/admin/accounts/account-administrator/", grant).text


def test_a_selection_party_is_an_outsider_with_one_family(user):
    with pytest.raises(ConflictError, match="outsider"):
        managing.grant("operations", "submitter", "lloyd", Act("another"))
    with pytest.raises(IndexLedgerError, match="must be limited"):
        account("submitter")


def test_accounts_are_managed_by_command(installation):
    password = installation.run("account", "add", "party", "--role", "submitter", "--family", "lloyd").strip()
    assert User.named("party").check_password(password)
    installation.run("account", "set", "party", "--inactive")
    assert installation.run("account", "list").splitlines()[1:] == ["party,,no,submitter:lloyd"]
