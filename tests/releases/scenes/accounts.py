"""An account is recovered by an administrator, and confirmed by compliance."""

from administration.accounts import confirming, managing
from administration.ledger.log import Act
from tests.support.books import work_off
from tests.support.people import account


def play():
    account("account-administrator")
    recovery = Act("account-administrator", "A new phone and address")
    managing.set_email("committee-member", "moved@example.invalid", recovery)
    managing.reset_second_factor("committee-member", recovery)
    confirming.confirm("committee-member", Act("compliance", "Called the member"))
    managing.create("newcomer", "newcomer@example.invalid", Act("account-administrator"))  # It stays unconfirmed.
    work_off()
