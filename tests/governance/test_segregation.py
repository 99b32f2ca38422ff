import pytest

from administration.accounts import managing
from administration.accounts.models import User
from administration.ledger.log import Act
from tests.support.books import define
from tests.support.governing import STATEMENT, take
from tests.support.people import INSTALLER, account, client_of


def holder(name, *grants):
    managing.create(name, f"{name}@example.invalid", INSTALLER)
    for grant in grants:
        role, _, family = grant.partition(":")
        managing.grant(name, role, family, INSTALLER)


def report(who="compliance"):
    return client_of(who).get("/api/v1/segregation/").json()


def conflicts(who="compliance"):
    return [(each["account"], *each["roles"], each["family"]) for each in report(who)["role_conflicts"]]


def test_compliance_sees_who_holds_conflicting_roles_over_the_same_family(people):
    holder("both", "operations", "account-administrator")
    holder("apart", "operations:one", "committee-member:other")
    holder("overlapping", "operations:one", "committee-member")
    holder("party", "submitter:other", "approver:other")
    holder("harmless", "account-administrator", "data-client")
    for name in ("departed", "mended"):
        holder(name, "operations", "compliance")
    managing.set_active("departed", False, INSTALLER)
    managing.revoke("mended", "compliance", "", INSTALLER)
    assert conflicts() == [
        ("both", "account-administrator", "operations", ""),
        ("overlapping", "operations", "committee-member", "one"),
        ("party", "submitter", "approver", "other"),
    ]
    account("limited", "compliance", "one")
    assert [each[0] for each in conflicts("limited")] == ["both", "overlapping"]
    compliance = client_of("compliance")
    assert "Account administrator and operations" in compliance.get("/admin/compliance/segregation/").text
    assert compliance.get("/admin/compliance/").context["segregation"]["Accounts with conflicting roles"] == 3
    assert "Segregation" not in client_of("operations").get("/admin/compliance/").text


def test_a_superuser_holds_three_conflicts(people):
    User.objects.create_superuser("root")
    assert [each[1:3] for each in conflicts()] == [
        ("account-administrator", "compliance"),
        ("account-administrator", "operations"),
        ("operations", "compliance"),
    ]


def test_compliance_sees_unconfirmed_accounts_and_shared_addresses_of_those_with_a_say(people):
    for name in ("committee-member", "data-client"):
        managing.set_email(name, "Operations@example.invalid", Act("operations"))
    found = report()
    assert [(each["account"], each["old"], each["actor"]) for each in found["unconfirmed_changes"]] == [
        ("committee-member", "committee-member@example.invalid", "operations")
    ]
    assert found["shared_addresses"] == [
        {"email": "operations@example.invalid", "accounts": ["committee-member", "operations"]}
    ]


@pytest.mark.parametrize("policies, says_so", [("{}", False), ("{ four_eyes = false }", True)])
def test_the_benchmark_statement_says_when_four_eyes_is_off(people, policies, says_so):
    define(policies=policies)
    take("statement", "test", **STATEMENT)
    page = client_of("compliance").get("/admin/indices/test/statement/").text
    assert ("What it measures" in page, "Four-eyes approval is turned off" in page) == (True, says_so)
