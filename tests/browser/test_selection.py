from playwright.sync_api import expect

from tests.support.browsing import become, calculate_on_the_worker, follow, press
from tests.support.people import staff_and_party
from tests.support.selections import launch, prices, selection


def close_through(page, file, first, last):
    file.write_text(prices(first, last))
    follow(page, "Upload a file")
    page.get_by_label("File", exact=True).set_input_files(file)
    press(page, "Preview")
    press(page, "Load it")
    follow(page, "Indices", "Lloyd Focused")
    press(page, "Publish now")
    expect(page.get_by_text(f"USD on {last}")).to_be_visible()


def test_from_a_spreadsheet_with_a_breach_to_the_new_composition(page, tmp_path):
    staff_and_party()
    launch(calculate=calculate_on_the_worker)
    (breaching := tmp_path / "march.xlsx").write_bytes(selection(NEWCOMER={"weight": 0.045}))
    (mended := tmp_path / "mended.xlsx").write_bytes(selection())

    become(page, "submitter")
    follow(page, "Selections")
    expect(page.get_by_text("2024-03-01 22:50 Europe/Berlin")).to_be_visible()
    follow(page, "Submit")
    page.get_by_label("File").set_input_files(breaching)
    press(page, "Submit")
    expect(page.get_by_role("row", name="NEWCOMER Entry: weight in the low group 4.5% 1% to 4%")).to_be_visible()
    page.get_by_label("File").set_input_files(mended)
    press(page, "Check without submitting")
    expect(page.get_by_text("passes every check")).to_be_visible()
    press(page, "Submit")
    expect(page.get_by_text("Its SHA-256 is")).to_be_visible()
    submission = page.url

    for name, verdict in (("approver", "Approve"), ("operations", "Accept")):
        become(page, name)
        follow(page, "Approvals", f"{verdict} the late submission")
        page.get_by_label("Reason").fill("Reviewed")
        press(page, verdict)
        expect(page.get_by_text("The proposal is approved")).to_be_visible()

    close_through(page, tmp_path / "prices.csv", "2024-03-01", "2024-03-04")
    page.goto(submission)
    press(page, "Announce")
    close_through(page, tmp_path / "prices.csv", "2024-03-05", "2024-03-06")
    follow(page, "Indices", "Lloyd Focused", "Composition")
    expect(page.get_by_role("cell", name="S01")).to_be_visible()
    page.get_by_label("Date").fill("2024-03-07")
    page.get_by_label("Moment").select_option("open")
    press(page, "Show")
    expect(page.get_by_role("row", name="NEWCOMER")).to_contain_text("3.1")
    expect(page.get_by_role("cell", name="S01")).to_have_count(0)
    page.goto(submission)
    expect(page.get_by_text("effective").first).to_be_visible()
