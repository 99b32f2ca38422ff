"""Sets the book up in the installation of this process, and prints a token for each client."""

import json

from administration.site import startup

if __name__ == "__main__":
    startup.open_ledger(migrate=True)
    from administration.accounts import tokens
    from administration.accounts.models import User
    from administration.closing.signing import set_standing_approval
    from administration.indices.definitions import defining
    from tests.faults.market import SOURCES, closes_on, prices_file
    from tests.support.books import OPERATOR, calculate, load
    from tests.support.equities import INSTRUMENTS
    from tests.support.people import committee_and_staff

    committee_and_staff()
    load(instruments=INSTRUMENTS, prices=prices_file(closes_on(0)))
    for name, source in SOURCES.items():
        defining.define(source, OPERATOR)
        calculate(name)
        defining.go_live(name, OPERATOR)
        set_standing_approval(name, name != "signed", OPERATOR)
    print(json.dumps({user.username: tokens.issue(user, "A client", "write", 366) for user in User.objects.all()}))
