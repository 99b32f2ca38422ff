import pytest
from click.testing import CliRunner

from administration.accounts import confirming, managing, tokens
from administration.accounts.independence import unconfirmed_changes, why_not_second
from administration.accounts.models import Grant, User
from administration.indices.runs.verifying import verify
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append
from administration.ledger.models import Event
from administration.ledger.payloads import Payload
from administration.ledger.rebuilding import rebuild
from administration.site import cli
from administration.web.access import ForbiddenError
from tests.support.books import define, projections, work_off
from tests.support.people import INSTALLER, PASSWORD, account, client_of

MANAGER, COMPLIANCE = Act("account-administrator", "Asked for"), Act("compliance", "Called the owner")


@pytest.fixture
def firm(ledger):
    for role in ("account-administrator", "compliance", "operations"):
        account(role)
    yield
    before = projections()
    rebuild()
    assert projections() == before
    verify()


def made_by(creator, name, role="operations"):
    user = managing.create(name, f"{name}@example.invalid", Act(creator), PASSWORD)
    managing.grant(name, role, "", Act(creator))
    return user


def independent(second, first):
    return why_not_second(second, first) is None


def test_the_installers_accounts_need_no_confirmation(firm):
    firsts = ("compliance", "os:installer", "system:inbox", "operations", "os:operations")
    assert [independent("operations", first) for first in firsts] == [True, True, True, False, False]
    assert [independent("os:installer", first) for first in ("operations", "os:installer")] == [True, False]


def test_what_an_earlier_release_recorded_needs_no_confirmation(firm):
    class AsFirstReleased(Payload):
        type_name, schema_version = "account.changed", 1
        account: str
        change: str

    for change in ("created", "email changed", "second factor reset"):
        append(AsFirstReleased(account="operations", change=change), MANAGER, "account:operations")
    rebuild()
    assert independent("operations", "account-administrator")


def test_a_creator_and_their_creation_are_one_person_until_it_is_confirmed(firm):
    made_by("operations", "second")
    pairs = [("second", "operations"), ("operations", "second"), ("second", "compliance"), ("second", "system:inbox")]
    assert [independent(*pair) for pair in pairs] == [False, False, True, True]
    confirming.confirm("second", COMPLIANCE)
    assert all(independent(*pair) for pair in pairs)


def test_a_reactivated_account_is_no_second_for_whoever_reactivated_it(firm):
    for is_active in (False, True):
        managing.set_active("compliance", is_active, Act("operations"))
    assert [independent("compliance", first) for first in ("operations", "account-administrator")] == [False, True]


def test_a_suspended_account_is_nobodys_second_but_can_be_seconded(firm):
    managing.reset_second_factor("operations", MANAGER)
    assert not any(independent("operations", first) for first in ("compliance", "system:inbox", "os:installer"))
    assert [independent(second, "operations") for second in ("compliance", "account-administrator")] == [True, False]


def test_changing_ones_own_address_warns_but_suspends_nothing(firm, mailoutbox):
    managing.set_email("account-administrator", "new@example.invalid", MANAGER)
    work_off()
    assert [mail.to for mail in mailoutbox] == [["account-administrator@example.invalid"]]
    assert independent("account-administrator", "operations")


def test_two_accounts_of_one_maker_are_independent_only_if_the_maker_has_no_say(firm):
    for creator in ("account-administrator", "operations"):
        for name in ("a", "b"):
            made_by(creator, f"{creator}-{name}")
    managing.revoke("operations", "operations", "", MANAGER)
    assert independent("account-administrator-a", "account-administrator-b")
    assert not independent("operations-a", "operations-b")
    managing.reset_second_factor("compliance", MANAGER)
    assert not independent("account-administrator-a", "compliance")


def test_a_chain_of_accounts_leads_back_to_its_maker(firm):
    made_by("operations", "deputy", "account-administrator")
    made_by("deputy", "second")
    assert not independent("second", "operations")
    with pytest.raises(ForbiddenError, match="grant it no role"):
        managing.grant("operations", "compliance", "", Act("deputy"))
    confirming.confirm("deputy", COMPLIANCE)  # It was still in doubt when it made the other.
    assert not independent("second", "operations")


def test_who_can_confirm(firm):
    account("colleague", "account-administrator")
    account("limited", "compliance", "lloyd")
    account("departed", "compliance")
    managing.set_active("departed", False, INSTALLER)
    made_by("account-administrator", "puppet", "compliance")
    account("recovered", "compliance")
    managing.reset_second_factor("recovered", Act("colleague"))
    managing.set_email("compliance", "new@example.invalid", MANAGER)
    assert [each.username for each in confirming.confirmers_of("compliance")] == ["colleague"]
    body = {"version": unconfirmed_changes("compliance")[-1].position, "reason": "Called"}
    names = ("account-administrator", "compliance", "puppet", "recovered", "limited", "operations", "colleague")
    answers = [client_of(name).post("/api/v1/accounts/compliance/confirm/", body).status_code for name in names]
    assert answers == [403] * 6 + [200]


def test_a_confirmation_covers_only_what_was_reviewed(firm):
    managing.reset_second_factor("operations", MANAGER)
    reviewed = unconfirmed_changes("operations")[-1].position
    managing.set_email("operations", "mine@example.invalid", MANAGER)
    form = {"version": reviewed, "reason": "Called"}
    page = client_of("compliance").post("/admin/accounts/operations/confirm/", form)
    assert ("review it again" in page.text, "mine@example.invalid" in page.text) == (True, True)
    assert len(unconfirmed_changes("operations")) == 2
    client_of("compliance").post(page.request["PATH_INFO"], form | {"version": page.context["form"]["version"].value()})
    with pytest.raises(ConflictError, match="Nothing"):
        confirming.confirm("operations", COMPLIANCE)


def test_handing_an_account_back_leaves_no_way_in(firm):
    user = User.named("operations")
    tokens.issue(user, "The owner's", "write", 1)
    managing.set_email("operations", "mine@example.invalid", MANAGER)
    session = client_of("operations")
    tokens.issue(user, "Kept", "write", 1)
    managing.set_email("operations", "operations@example.invalid", MANAGER)
    assert not independent("operations", "compliance")
    confirming.confirm("operations", COMPLIANCE)
    assert {each.name: each.status for each in user.tokens.all()} == {"The owner's": "active", "Kept": "revoked"}
    assert (session.get("/api/v1/me/").status_code, User.named("operations").check_password(PASSWORD)) == (401, False)


def test_an_ordinary_confirmation_keeps_the_password_and_a_new_accounts_tokens(firm):
    tokens.issue(user := made_by("account-administrator", "second"), "A feed", "read", 1)
    managing.set_email("operations", "new@example.invalid", MANAGER)
    for name in ("second", "operations"):
        confirming.confirm(name, COMPLIANCE)
        assert User.named(name).check_password(PASSWORD)
    assert user.tokens.get().status == "active"


def test_a_grant_for_a_family_that_does_not_exist_asks_first(firm):
    define(family='"lloyd"')
    manager, held = client_of("account-administrator"), Grant.objects.filter(account="operations", role="data-client")
    grant = {"role": "data-client", "family": "loyd", "reason": "A licence"}
    refused = manager.post("/api/v1/accounts/operations/grant/", grant)
    assert (refused.status_code, "A similar one is lloyd" in refused.json()["message"]) == (409, True)
    assert "Grant it all the same" not in manager.get("/admin/accounts/operations/").text
    assert "Grant it all the same" in manager.post("/admin/accounts/operations/", grant).text
    assert not held.exists()
    manager.post("/api/v1/accounts/operations/grant/", grant | {"family": "lloyd"})
    manager.post("/api/v1/accounts/operations/grant/", grant | {"new_family": True})
    manager.post("/admin/accounts/operations/", grant | {"family": "planned", "new_family": "on"})
    assert sorted(held.values_list("family", flat=True)) == ["lloyd", "loyd", "planned"]


@pytest.fixture
def command(ledger, monkeypatch):
    """Runs `indexledger account` in this process, on the test's own database."""
    monkeypatch.setattr("administration.site.startup.open_ledger", lambda: None)
    monkeypatch.setattr("getpass.getuser", lambda: "installer")
    return lambda *arguments, **options: CliRunner().invoke(cli.indexledger, ["account", *arguments], **options)


def test_the_command_asks_about_a_family_that_does_not_exist(firm, command, monkeypatch):
    define(family='"lloyd"')
    grant = ("grant", "operations", "data-client", "--family")
    assert "--new-family" in str(command(*grant, "scripted").exception)
    assert command("add", "party", "--role", "submitter", "--family", "loyd").exit_code == 1
    command(*grant, "planned", "--new-family")
    command(*grant, "lloyd")
    monkeypatch.setattr("administration.site.cli.accounts._can_ask", lambda: True)
    command(*grant, "declined", input="n\n")
    command(*grant, "agreed", input="y\n")
    assert sorted(Grant.objects.exclude(family="").values_list("family", flat=True)) == ["agreed", "lloyd", "planned"]
    assert not User.objects.filter(username="party").exists()


@pytest.mark.parametrize("change", ["--email=new@example.invalid", "--reset-second-factor", "--new-password"])
def test_a_change_by_command_needs_a_different_person_too(firm, command, mailoutbox, change):
    client_of("operations")  # It is in use.
    assert "until account-administrator or compliance confirms" in command("set", "operations", change).stderr
    work_off()
    assert [mail.to for mail in mailoutbox if "was changed" in mail.subject] == [["operations@example.invalid"]]
    assert command("unconfirmed").stdout.splitlines()[1].endswith(",os:installer,yes")
    assert isinstance(command("confirm", "operations", "--reason", "Mine").exception, ForbiddenError)
    assert not independent("operations", "compliance")
    confirming.confirm("operations", COMPLIANCE)
    assert independent("operations", "compliance")


def test_setting_up_an_account_by_command_needs_nobody(command, mailoutbox):
    command("add", "second", "--role", "operations")
    command("set", "second", "--email", "second@example.invalid", "--new-password")
    assert command("token", "second", "--scope", "write").stdout.startswith("ilt_")
    assert independent("second", "os:installer")
    work_off()
    assert [(mail.to, "token issued (write" in mail.body) for mail in mailoutbox] == [
        (["second@example.invalid"], True)
    ]


def test_a_small_firm_confirms_by_command(command):
    account("owner", "account-administrator")
    made_by("owner", "second", "compliance")
    assert "indexledger account confirm second" in client_of("owner").get("/admin/accounts/second/").text
    command("set", "owner", "--reset-second-factor")  # Nobody independent of the owner is left to confirm it.
    for name in ("owner", "second"):
        assert command("confirm", name, "--reason", "Met in person").exit_code == 0
    assert (independent("second", "owner"), independent("owner", "second")) == (True, True)
    confirmations = Event.objects.filter(type="account.confirmed").order_by("position")
    assert [each.content["is_independent"] for each in confirmations] == [False, True]
