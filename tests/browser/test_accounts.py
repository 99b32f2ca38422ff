from playwright.sync_api import expect

from administration.accounts import managing
from administration.accounts.independence import why_not_second
from administration.accounts.models import User
from tests.support.browsing import become, follow, press
from tests.support.people import INSTALLER, committee_and_staff


def test_compliance_finds_and_confirms_a_changed_account(page):
    committee_and_staff()
    managing.grant("operations", "account-administrator", "", INSTALLER)
    become(page, "operations")
    follow(page, "Accounts", "committee-member", "Change the email")
    page.get_by_label("Email").fill("moved@example.invalid")
    press(page, "Save")
    expect(page.get_by_text("These can confirm committee-member: compliance")).to_be_visible()
    page.get_by_label("Role").select_option("data-client")
    page.get_by_label("Family").fill("planned")
    page.get_by_label("Reason").fill("A licence")
    press(page, "Grant the role")
    page.get_by_label("Grant it all the same").check()
    press(page, "Grant the role")
    expect(page.get_by_role("cell", name="planned", exact=True)).to_be_visible()
    assert ("data-client", "planned") in User.named("committee-member").grants
    become(page, "committee-member")
    follow(page, "My account")
    expect(page.get_by_text("it cannot vote")).to_be_visible()

    become(page, "compliance")
    follow(page, "Review the accounts")
    expect(page.get_by_text("Account administrator and operations")).to_be_visible()
    follow(page, "committee-member", "Review and confirm")
    page.get_by_label("How you checked").fill("Called the member")
    press(page, "Confirm")
    expect(page.get_by_text("committee-member is confirmed.")).to_be_visible()
    assert why_not_second("committee-member", "operations") is None
