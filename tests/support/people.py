from django.test import Client

from administration.accounts import managing
from administration.accounts.models import User
from administration.ledger.log import Act
from governance.approvals.committees import form_committee

PASSWORD = "a long password"
INSTALLER = Act("os:installer", "A test")


def account(name, role=None, family=""):
    user = managing.create(name, f"{name}@example.invalid", INSTALLER, PASSWORD)
    managing.grant(name, role or name, family, INSTALLER)
    return user


def client_of(name):
    client = Client()
    client.force_login(User.named(name), "django.contrib.auth.backends.ModelBackend")
    return client


def seat(*members, quorum=1):
    for member in members:
        account(member, "committee-member")
    form_committee("Oversight", "", members, quorum, INSTALLER)


def staff_and_party():
    for role in ("operations", "compliance"):
        account(role)
    for role in ("submitter", "approver"):
        account(role, family="lloyd")


def committee_and_staff():
    for name, role in (("operations", None), ("second", "operations"), ("compliance", None), ("data-client", None)):
        account(name, role)
    seat("committee-member")
