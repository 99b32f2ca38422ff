"""`verify` reads each file of a pack again."""

import gzip
import io
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pytest
from click.testing import CliRunner

from administration.indices.models import Index
from administration.indices.runs import takeover
from administration.indices.runs.verifying import verify
from administration.ingestion import intake
from administration.ledger.errors import ConflictError, TamperingError
from administration.ledger.log import Act, head_position
from administration.marketdata import admission, entries, loading, sources
from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.readers import reading as reader
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.paths import read_delivery
from administration.site import cli
from administration.site.backups import restore_backup
from governance.evidence import archive, rereading
from governance.evidence.outcomes import Outcome
from governance.evidence.verifying import verify_pack
from governance.selection import checking, reactions, submitting
from governance.selection.family import Family
from tests.support import selections
from tests.support.books import OPERATOR, calculate, define, load, published, work_off
from tests.support.commands import indexledger
from tests.support.equities import INSTRUMENTS, equity, weights
from tests.support.files import workbook
from tests.support.installation import Installation
from tests.support.markets import closes, jan, reading
from tests.support.packs import members_of, pack, rows_of, signed_again, zipped

RELEASES = Path(__file__).parents[1] / "releases"
AMBIGUOUS = b"Date;Close\n02/01/2024;11,000\n"
AS_MEANT = Options(instrument="A", date_order="dmy", decimal="comma")
ITALIAN = b"Date,Apertura,Chiusura\n2024-01-02,9,11\n"
SYNONYMS = '[columns.it]\nclose = ["chiusura"]\nignored = ["apertura"]\n'
APPLE, MICROSOFT = "US0378331005", "US5949181045"


@pytest.fixture
def stocks(ledger):
    """Five shares of A at 10 and two and a half of B at 20."""
    define(blocks=equity())
    load(instruments=INSTRUMENTS, prices=closes(A=[10], B=[20]), weights=weights(d1="A .5 B .5"))


def deliver(content, name="prices.csv", options=reader.NO_OPTIONS, act=OPERATOR, **more):
    return record(*read_delivery(content, name, None, options), act=act, **more)


def record(*readings, act=OPERATOR, **more):
    results, _ = intake.load(intake.delivery_of(readings, **more), act)
    work_off()
    return results[-1]


def altered(honest, **columns):
    """The file as it came, with a parsed form that says something else."""
    table = honest.table
    for name, values in columns.items():
        table = table.set_column(table.column_names.index(name), name, pa.array(values).cast(table[name].type))
    return replace(honest, table=table)


def aliases(*rows):
    return "\n".join(["alias,instrument", *rows])


def verified(index_id="test"):
    calculate(index_id)
    return verify_pack(pack(index_id))


def outcomes(index_id="test"):
    return [each.outcome for each in verified(index_id).inputs]


def levels():
    return [level for level, _ in published()]


@contextmanager
def previous_release():
    """It recorded nothing about how a file was read."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loading, "_record_of", lambda *_: None)
        yield


def test_a_file_is_read_again_with_its_options(stocks):
    deliver(AMBIGUOUS, options=AS_MEANT)
    deliver(b"Instrument;Close\nB;22\n", options=Options(date=jan(2)))
    assert outcomes() == [Outcome.REPRODUCED] * 5
    assert levels() == ["100.00", "110.00"]
    assert rows_of(pack(), "readings.csv", "reader_version", "options")[-2:] == [
        ("1", '{"date_order":"dmy","decimal":"comma","instrument":"A"}'),
        ("1", '{"date":"2024-01-02"}'),
    ]


def test_archives_and_workbooks_with_several_kinds(ledger):
    define(blocks=equity())
    files = {
        "instruments.csv": INSTRUMENTS,
        "prices.csv": closes(A=[10], B=[20]),
        "weights.csv": weights(d1="A .5 B .5"),
    }
    deliver(zipped(files).getvalue(), "start.zip")
    sheets = {
        "prices": [["date", "instrument", "close"], ["2024-01-03", "A", 6], ["2024-01-02", "A", 11]],
        "actions": [["ex_date", "instrument", "type", "new", "old"], ["2024-01-03", "A", "split", 2, 1]],
    }
    deliver(workbook(**sheets), "week.xlsx")
    deliver(gzip.compress(closes(2, B=[20, 20]).encode()), "prices.csv.gz")
    assert outcomes() == [Outcome.REPRODUCED] * 6
    assert levels() == ["100.00", "105.00", "110.00"]


def test_hand_entries_and_a_postponement(stocks):
    dividend = {"ex_date": jan(2), "instrument": "A", "type": "dividend", "amount": 0.2}
    intake.enter(entries.announcement(dividend), OPERATOR)
    intake.enter(entries.amendment(entries.key_of(dividend), dividend | {"ex_date": jan(3)}), OPERATOR)
    intake.enter(entries.cancellation(entries.ActionKey(jan(3), "A", "dividend")), OPERATOR)
    intake.enter(entries.extraordinary_rebalance(jan(22), jan(23)), OPERATOR, "test")
    intake.enter(entries.postponement("test", jan(23)), OPERATOR)
    load(prices=closes(2, A=[10.5], B=[20]))
    assert outcomes() == [Outcome.REPRODUCED] * 9
    assert ("Postponed the rebalance of test on 2024-01-23.csv",) in rows_of(pack(), "readings.csv", "file")


def test_a_forged_postponement_fails(stocks):
    entry = entries.postponement("test", jan(23))
    intake.enter(entry._replace(reading=altered(entry.reading, date=[jan(24)])), OPERATOR)
    with pytest.raises(TamperingError, match="gives the date 2024-01-23, but the parsed form has 2024-01-24"):
        verified()


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (
            lambda honest: altered(honest, close=[12, 20]),
            r"in row 1 \(2024-01-02 A\) the file gives the close 11.0, but the parsed form has 12.0",
        ),
        (lambda honest: altered(honest, instrument=["B", "A"]), "gives the instrument A, but the parsed form has B"),
        (lambda honest: replace(honest, table=honest.table[:1]), "gives 2 rows, but the parsed form has 1"),
        (lambda honest: replace(honest, content=b"%PDF"), "the file is refused"),
        (lambda honest: reader.Reading(PRICES, "prices.csv", b"date\n", honest.table, [2, 3]), "the file is refused"),
    ],
)
def test_a_forged_parsed_form_fails_though_every_hash_and_replay_agrees(stocks, forge, cause):
    forged = record(forge(reading("prices", closes(2, A=[11], B=[20])))).load.position
    calculate()
    verify()
    with pytest.raises(TamperingError, match=f"Event {forged}, prices.csv: the parsed form is not what .*{cause}"):
        verify_pack(pack())


def test_a_forgery_cannot_pass_as_a_load_of_the_previous_release(stocks):
    with previous_release():
        record(altered(reading("prices", closes(2, A=[11], B=[20])), close=[12, 20]))
    with pytest.raises(TamperingError, match="claims an older reader, but the ledger had the present one by then"):
        verified()


def test_a_pack_relabelled_as_format_1_is_still_read_again(stocks, monkeypatch):
    record(altered(reading("prices", closes(2, A=[11], B=[20])), close=[12, 20]))
    monkeypatch.setattr(archive, "FORMAT", 1)
    with pytest.raises(TamperingError, match="not what the file says"):
        verified()


def test_aliases_count_as_they_stood_then(stocks):
    first = load(aliases=aliases("X,A", "Y,B"))
    load(prices=closes(2, X=[11], Y=[20]))
    swapped = load(aliases=aliases("X,B", "Y,A"))
    load(prices=closes(3, X=[20], Y=[12]))
    intake.withdraw(swapped, OPERATOR, calculate=False)
    withdrawal = head_position()
    load(prices=closes(4, X=[13], Y=[20]))
    assert outcomes() == [Outcome.REPRODUCED] * 8
    assert levels() == ["100.00", "105.00", "110.00", "115.00"]
    assert rows_of(pack(), "aliases.csv", "alias", "instrument", "load", "withdrawn_by") == [
        ("X", "A", str(first), ""),
        ("Y", "B", str(first), ""),
        ("X", "B", str(swapped), str(withdrawal)),
        ("Y", "A", str(swapped), str(withdrawal)),
    ]


def test_an_isin_is_an_alias_even_for_an_index_that_reads_no_instruments(ledger):
    define()
    load(instruments=f"instrument,currency,isin\nA,EUR,{APPLE}\nB,EUR,{APPLE}")
    load(instruments=f"instrument,currency,isin\nB,EUR,{MICROSOFT}")
    load(prices=closes(**{APPLE: [10, 11]}))
    assert outcomes() == [Outcome.REPRODUCED] * 3
    assert levels() == ["100.00", "110.00"]
    assert rows_of(pack(), "aliases.csv", "alias", "instrument") == [(APPLE, "A"), (APPLE, "B"), (MICROSOFT, "B")]


def test_aliases_that_came_in_the_same_delivery_count_for_it(stocks):
    load(prices=closes(2, X=[11], B=[20]), aliases=aliases("X,A"))
    load(aliases=aliases("X,C"))
    # These aliases are already loaded, so they are not recorded again, and yet they name the closes beside them.
    load(aliases=aliases("X,A"), prices=closes(3, X=[12], B=[20]))
    assert outcomes() == [Outcome.REPRODUCED] * 7
    assert levels() == ["100.00", "105.00", "110.00"]


def test_names_resolved_by_aliases_that_no_longer_stood_fail(stocks, monkeypatch):
    load(aliases=aliases("X,B", "Y,A"))
    load(aliases=aliases("X,A", "Y,B"))
    resolve = admission.with_aliases_resolved
    monkeypatch.setattr(
        admission, "with_aliases_resolved", lambda *given: [altered(resolve(*given)[0], instrument=["B", "A"])]
    )
    load(prices=closes(2, X=[11], Y=[20]))
    with pytest.raises(TamperingError, match="gives the instrument A, but the parsed form has B"):
        verified()


def test_aliases_that_changed_while_a_file_was_being_loaded_are_reported(stocks, monkeypatch):
    seen = load(aliases=aliases("X,A"))

    def overtaken(delivery, reason):
        readings = admission.admitted(delivery, reason)
        monkeypatch.undo()
        load(aliases=aliases("X,C"))
        return readings

    monkeypatch.setattr(loading, "admitted", overtaken)
    load(prices=closes(2, X=[11], B=[20]))
    (doubtful,) = verified().not_shown
    assert f"fits the aliases as of position {seen}, but they had changed" in doubtful.explanation


def test_an_installations_own_synonyms_go_with_the_pack(stocks, tmp_path, monkeypatch):
    (ours := tmp_path / "ours.toml").write_text(SYNONYMS)
    monkeypatch.setenv("INDEXLEDGER_SYNONYMS", str(ours))
    deliver(ITALIAN, options=Options(instrument="A"))
    load(prices=closes(2, B=[20]))
    calculate()
    assert levels() == ["100.00", "105.00"]
    (name,), canonical = rows_of(file := pack(), "readings.csv", "synonyms")[-2:]
    assert (members_of(file)[name].decode(), canonical) == (SYNONYMS, ("",))

    ours.write_text('[columns.it]\nclose = ["apertura"]\nignored = ["chiusura"]')
    (tmp_path / "pack.zip").write_bytes(file.getvalue())
    outsider = Installation(
        tmp_path / "no home", DATABASE_URL="postgresql:///none?host=/nonexistent", INDEXLEDGER_SYNONYMS=str(ours)
    )
    printed = outsider.run("verify", tmp_path / "pack.zip", "--strict")
    assert "Read 5 inputs again: with the recorded options and aliases, each gives its parsed form" in printed


def test_an_older_readers_other_result_is_said_plainly(stocks, monkeypatch, tmp_path):
    old = record(altered(reading("prices", closes(2, A=[11], B=[20])), close=[12, 20])).load.position
    monkeypatch.setattr(rereading, "READER_VERSION", 2)
    assert outcomes() == [*[Outcome.REPRODUCED_ACROSS_READERS] * 3, Outcome.NOT_SHOWN]
    (file := tmp_path / "pack.zip").write_bytes(pack().getvalue())
    said = (
        f"Event {old}, prices.csv: an older reader, version 1, stored it. Under version 2, in row 1 (2024-01-02 A) "
        "the file gives the close 11.0, but the parsed form has 12.0."
    )
    printed = indexledger("verify", file)
    assert ("NOT SHOWN for 1 input" in printed, said in printed) == (True, True)
    strict = CliRunner().invoke(cli.indexledger, ["verify", str(file), "--strict"])
    assert (strict.exit_code, said in str(strict.exception)) == (1, True)


def test_loads_of_the_previous_release_are_shown_as_far_as_they_can_be(ledger):
    define(blocks=equity())
    vendor = sources.configure("vendor", OPERATOR, AS_MEANT)
    with previous_release():
        load(instruments=INSTRUMENTS, prices=closes(X=[10], B=[20]), aliases=aliases("X,A"))
        load(weights=weights(d1="A .5 B .5"))
        deliver(AMBIGUOUS, options=AS_MEANT, source=vendor)
        given = deliver(b"Date;Close\n02/01/2024;22\n", options=Options("B", date_order="dmy")).load.position
    load(prices=closes(3, A=[11], B=[22]))
    result = verified()
    assert [each.outcome for each in result.inputs] == [
        *[Outcome.REPRODUCED_WITHOUT_RECORD] * 5,
        Outcome.NOT_SHOWN,
        Outcome.REPRODUCED,
    ]
    assert "Read 5 inputs again: they were stored with no reading options or reader version" in str(result)
    assert f"Event {given}, prices.csv: it was stored with no reading options or reader version" in str(result)
    assert rows_of(pack(), "readings.csv", "options")[-2:] == [("not recorded",), ("",)]


def test_a_pack_of_format_1_verifies_and_says_what_it_lacks():
    printed = indexledger("verify", RELEASES / "0.1.0" / "pack.zip")
    assert "Read 12 inputs again: they were stored with no reading options or reader version" in printed
    assert "The pack has format 1" in printed


def test_a_ledger_of_the_previous_release_gives_packs_of_format_2(transactional_db, home):
    restore_backup(RELEASES / "0.1.0" / "ledger.zip")
    for index in Index.objects.all():
        result = verify_pack(pack(index.id))
        assert (result.format, {each.outcome for each in result.inputs}) == (2, {Outcome.REPRODUCED_WITHOUT_RECORD})
    assert ("march.xlsx",) in rows_of(pack("lloyd-tr"), "readings.csv", "file")


def test_a_repeat_changes_nothing_though_the_aliases_and_synonyms_have_changed(stocks, tmp_path, monkeypatch):
    content, keyed = b"Date,Instrument,Close\n2024-01-02,A,11\n", Act("operations", key="k")
    first = deliver(content, act=keyed, again=True).load
    load(aliases=aliases("X,C"))
    (ours := tmp_path / "ours.toml").write_text(SYNONYMS)
    monkeypatch.setenv("INDEXLEDGER_SYNONYMS", str(ours))
    head = head_position()
    repeats = deliver(content, act=keyed, again=True), deliver(content, options=Options(decimal="point"))
    assert ([(each.load, each.is_new) for each in repeats], head_position()) == ([(first, False)] * 2, head)
    with pytest.raises(ConflictError, match="different request"):
        deliver(content.replace(b"11", b"12"), act=keyed, again=True)


def test_a_request_to_the_previous_release_can_be_repeated(ledger):
    content, keyed = closes(A=[10]).encode(), Act("operations", key="k")
    with previous_release():
        first = deliver(content, act=keyed, again=True).load
    repeats = deliver(content, act=keyed, again=True), deliver(content)
    assert [(each.load, each.is_new) for each in repeats] == [(first, False)] * 2


class TestImportedHistory:
    OFFICIAL = b"Date;Level\n01/01/2024;100\n02/01/2024;110,000\n"
    OPTIONS = Options(date_order="dmy", decimal="comma")

    @pytest.fixture(autouse=True)
    def draft(self, ledger):
        define()
        load(prices=closes(A=[10, 11.5]))
        calculate()

    def imported(self, act=OPERATOR):
        return takeover.import_history("test", self.OFFICIAL, "official.csv", self.OPTIONS, act)

    def taken_over(self):
        takeover.take_over(Index.named("test"), self.imported(), OPERATOR)
        return verify_pack(pack())

    def test_it_is_read_again(self):
        result = self.taken_over()
        assert (result.inputs[-1].file_name, result.inputs[-1].outcome) == ("official.csv", Outcome.REPRODUCED)
        assert levels() == ["100.00", "110.00"]

    def test_a_forged_parsed_form_fails(self, monkeypatch):
        monkeypatch.setattr(takeover, "read", lambda *given: altered(reader.read(*given), close=[100, 120]))
        with pytest.raises(TamperingError, match=r"gives the close 110\.0, but the parsed form has 120\.0"):
            self.taken_over()

    def test_publishing_other_levels_than_the_imported_fails(self, monkeypatch):
        rows = [takeover.Compared(jan(1), "101.00", "100.00"), takeover.Compared(jan(2), "110.00", "115.00")]
        monkeypatch.setattr(takeover, "compared", lambda *_: rows)
        with pytest.raises(TamperingError, match="did not publish the levels that were imported"):
            self.taken_over()

    def test_a_request_to_the_previous_release_can_be_repeated(self, monkeypatch):
        keyed = Act("operations", "A test", "k")
        monkeypatch.setattr(takeover, "read", lambda *given: replace(reader.read(*given), record=None))
        first = self.imported(keyed)
        monkeypatch.undo()
        assert (self.imported(keyed), "reading" in first.content) == (first, False)


@pytest.mark.usefixtures("lloyd")
class TestPartysWeights:
    def effective(self, submission):
        selections.accepted(submission)
        selections.trade(selections.MARCH, "2024-03-04")
        return pack("lloyd-tr")

    def test_they_are_followed_from_the_partys_own_file(self):
        load(aliases=aliases("NEW.N,NEWCOMER"))
        returned = selections.submit(selections.selection(OTHER={"margin_of_safety": 31}))
        selections.decide(returned, "approver", approves=False)
        sent = io.StringIO()
        scores = selections.checked().reading.table.to_pandas().replace({"NEWCOMER": "NEW.N"})
        scores.assign(weight=scores["weight"] * 100).to_csv(sent, index=False)
        family = Family.named("lloyd")
        rebalance = checking.rebalance_for(family, selections.MARCH)
        checked = checking.check(family, rebalance, sent.getvalue().encode(), "march.csv", Options(percent=True))
        file = self.effective(submitting.submit(family, checked, Act("submitter")))
        assert {each.outcome for each in verify_pack(file).inputs} == {Outcome.REPRODUCED}
        listed = rows_of(file, "readings.csv", "kind", "file", "options")
        assert [row[1:] for row in listed if row[0] == "submission"] == [("march.csv", '{"percent":true}')]

    def test_a_forged_parsed_form_of_its_file_fails(self, monkeypatch):
        forged = selections.selection(NEWCOMER={"weight": 0.03})
        monkeypatch.setattr(
            checking, "read", lambda kind, sent, *more: replace(reader.read(kind, forged, *more), content=sent)
        )
        with pytest.raises(TamperingError, match=r"gives the weight 0\.03125, but the parsed form has 0\.03$"):
            verify_pack(self.effective(selections.submit()))

    def test_verdicts_with_other_weights_than_its_file_fail(self):
        forged = replace(
            selections.checked(), review=selections.checked(selections.selection(S02={"weight": 0.03})).review
        )
        submission = submitting.submit(Family.named("lloyd"), forged, Act("submitter"))
        with pytest.raises(TamperingError, match=r"gave S02 the weight 0\.04, but 0\.03 was recorded"):
            verify_pack(self.effective(submission))

    def test_loading_other_weights_than_were_accepted_fails(self, monkeypatch):
        monkeypatch.setattr(reactions, "typed", lambda kind, rows, title: entries.typed(kind, rows[:-1], title))
        with pytest.raises(TamperingError, match=r"gave NEWCOMER the weight 0\.03125, but 0 was recorded"):
            verify_pack(self.effective(selections.submit()))

    def test_a_pack_without_the_submission_says_so(self):
        members = members_of(self.effective(selections.submit()))
        for name, mark in (("events.jsonl", b"submission.received"), ("readings.csv", b"march.xlsx")):
            members[name] = b"".join(line for line in members[name].splitlines(keepends=True) if mark not in line)
        (doubtful,) = verify_pack(signed_again(members)).not_shown
        assert "does not hold the party's submission" in doubtful.explanation
