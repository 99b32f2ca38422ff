from datetime import date

import pytest

from administration.indices import runs
from administration.indices.definitions import defining
from administration.indices.models import CachedState, Index, LevelVersion, Run
from administration.indices.queries.explaining import explain
from administration.indices.queries.levels import levels_of, versions_of
from administration.indices.runs import publishing
from administration.indices.runs.staleness import stale_from
from administration.indices.runs.verifying import verify
from administration.ingestion import intake
from administration.ledger.errors import ConflictError, TamperingError
from administration.ledger.log import Act, head_position
from administration.ledger.rebuilding import rebuild
from administration.marketdata.models import CalendarStretch
from calculation.blocks import decrement as decrement_block
from calculation.errors import DefinitionError, IndexLedgerError
from tests.support.books import OPERATOR, attempt, calculate, define, load, projections, published, work_off
from tests.support.markets import closes, decrement, jan, reading

ONE_A_DAY = decrement(amount=360)
FIRST = [("100.00", 1), ("99.00", 1), ("98.00", 1), ("97.00", 1)]
# With 20 for 10 on the third day: 99 × 2 − 1, then 197 / 2 − 1.
CORRECTED = [("100.00", 1), ("99.00", 1), ("197.00", 2), ("97.50", 2)]


@pytest.fixture
def book(ledger):
    define(blocks=ONE_A_DAY)
    load(prices=closes(A=[10, 10, 10, 10], B=[1, 1, 1, 1]))
    calculate()
    yield
    verify()


def test_a_corrected_price_gives_new_versions_from_its_date_on_and_no_others(book):
    before = head_position()
    correction = load(prices=closes(3, A=[20]))
    calculate()
    assert published() == CORRECTED
    assert published(known_at=before) == published(known_at=correction) == FIRST
    assert levels_of("test").last().run.cause == correction


def test_calculating_again_publishes_nothing(book):
    before = head_position()
    calculate()
    assert head_position() == before


@pytest.mark.parametrize("prices", [closes(B=[5, 5]), closes(A=[10, 10])], ids=["another instrument", "same values"])
def test_a_load_that_changes_no_input_causes_no_run(book, prices):
    load(prices=prices)
    calculate()
    assert Run.objects.count() == 1


def test_the_daily_close_is_a_one_day_run_that_opens_on_the_last_state(book):
    daily = load(prices=closes(5, A=[10]))
    calculate()
    first, second = Run.objects.order_by("position")
    assert (second.first_day, second.last_day, second.opening_state) == (jan(5), jan(5), first.closing_state)
    assert [each.position for each in explain(levels_of("test").last()).loads] == [daily]


def test_a_recalculation_covers_every_published_day_whatever_is_asked(book):
    load(prices=closes(3, A=[20]))
    calculate(through=jan(2))
    assert published() == CORRECTED


def test_states_are_only_a_cache(book):
    load(prices=closes(5, A=[10]))
    calculate()
    CachedState.objects.update(encoded=b"{}")
    load(prices=closes(8, A=[10]))
    calculate()
    assert published()[-1] == ("93.00", 1)


def test_a_late_close_replaces_the_carried_one(ledger):
    define(blocks=ONE_A_DAY)
    load(prices=closes(A=[10, 10, None, 10]))
    calculate()
    assert [level.carried for level in levels_of("test")] == ["", "", "A close of 2024-01-02", ""]
    load(prices=closes(3, A=[20]))
    calculate()
    assert published() == CORRECTED


def test_a_fixing_that_arrives_after_its_days_close_is_no_correction(ledger):
    define(blocks='[blocks.cash]\ntype = "cash"\nrate = "R"\nday_count = "act/360"')
    load(rates="date,instrument,percent\n2024-01-01,R,36")
    calculate(through=jan(2))
    load(rates="date,instrument,percent\n2024-01-02,R,72")
    assert stale_from(Index.named("test")) is None
    calculate(through=jan(3))
    assert published() == [("100.00", 1), ("100.10", 1), ("100.30", 1)]


def test_a_run_that_lacks_data_names_it_and_leaves_the_published_levels_alone(book):
    components = '[{ series = "A", weight = 0.5 }, { series = "C", weight = 0.5 }]'
    define(blocks=f'[blocks.mix]\ntype = "basket"\nreweight = "daily"\ncomponents = {components}')
    (job,) = attempt()
    assert (job.status, job.outcome) == ("failed", "No close for C on or before 2024-01-01")
    assert published() == FIRST


def test_a_new_definition_withdraws_the_days_that_it_no_longer_has(book):
    before = head_position()
    define(blocks=ONE_A_DAY, start_date="2024-01-03")
    calculate()
    assert published() == [("100.00", 2), ("99.00", 2)]
    assert published(known_at=before) == FIRST
    define(blocks=ONE_A_DAY)
    calculate()
    assert published() == [(level, 3) for level, _ in FIRST]


def test_a_correction_can_end_an_index_and_another_revive_it(book):
    load(prices=closes(2, A=[0.01]))
    calculate()
    assert published() == [("100.00", 1), ("0.00", 2)]
    load(prices=closes(2, A=[10]))
    calculate()
    assert [level for level, _ in published()] == [level for level, _ in FIRST]


def test_dependants_follow_in_order_and_are_restated_with_their_underlying(book):
    define("above", decrement('index = "test"'), start_level="200")
    assert [job.subject for job in attempt("above")] == ["test", "above"]
    load(prices=closes(3, A=[20]))
    calculate("test")
    assert published("above") == [("200.00", 1), ("198.00", 1), ("394.00", 2), ("195.00", 2)]


def test_a_dependant_never_runs_ahead_of_its_underlying(book):
    define("above", decrement('index = "test"'))
    defining.go_live("test", OPERATOR)
    calculate("above", through=jan(9))
    assert Index.named("above").last_date == jan(4)


def test_a_cycle_and_an_unknown_underlying_are_refused(book):
    define("above", decrement('index = "test"'))
    with pytest.raises(DefinitionError, match="cycle"):
        define("test", decrement('index = "above"'))
    with pytest.raises(DefinitionError, match="stands on nothing; define that first"):
        define("other", decrement('index = "nothing"'))


def test_a_live_index_keeps_what_it_published_and_goes_on_from_it(book):
    defining.go_live("test", OPERATOR, jan(3))
    load(prices=closes(3, A=[11, 10, 10]))
    calculate()
    index = Index.named("test")
    assert published() == [*FIRST, ("96.00", 1)]
    assert stale_from(index) == jan(3)
    assert [index.is_back_tested(jan(day)) for day in (2, 3)] == [True, False]
    with pytest.raises(ConflictError, match="is live"):
        define()


def test_going_live_needs_an_account_and_levels_that_are_up_to_date(book):
    with pytest.raises(IndexLedgerError, match="named account"):
        defining.go_live("test", Act("os:root", "Why not"))
    load(prices=closes(3, A=[20]))
    with pytest.raises(ConflictError, match="calculate it first"):
        defining.go_live("test", OPERATOR)


def test_an_upload_queues_the_drafts_that_read_it_and_no_live_index(book):
    define("other", decrement('series = "B"'))
    define("live")
    calculate("live")
    defining.go_live("live", OPERATOR)
    _, queued = intake.load(intake.delivery_of([reading("prices", closes(5, A=[10]))]), OPERATOR, calculate=True)
    assert [job.subject for job in queued] == ["market data", "test"]
    work_off()
    assert Index.named("test").last_date == jan(5)


def test_a_run_that_is_overtaken_does_not_publish_twice(book, monkeypatch):
    load(prices=closes(5, A=[10]))
    with_versions = publishing._versions

    def overtaken(*arguments):
        versioned = with_versions(*arguments)
        monkeypatch.undo()
        runs.bring_up_to_date("test", "operations")
        return versioned

    monkeypatch.setattr(publishing, "_versions", overtaken)
    assert runs.bring_up_to_date("test", "operations") is None
    assert versions_of("test").filter(date=jan(5)).count() == 1


def test_a_restatement_in_an_earlier_year_opens_in_the_middle_of_an_old_run(ledger):
    define(blocks=ONE_A_DAY, start_date="2022-12-29", start_level="1000")
    load(prices="date,instrument,close\n2022-12-29,A,10\n2024-01-03,A,10")
    calculate()
    load(prices="date,instrument,close\n2024-01-02,A,20")
    calculate()
    assert Run.objects.order_by("position").last().opening_day == jan(1)
    assert (jan(1) - date(2022, 12, 29)).days == 368
    assert published()[-3:] == [("632.00", 1), ("1263.00", 2), ("630.50", 2)]
    assert verify()[1] == 2


def test_rebuild_restores_every_projection(book):
    define("above", decrement('index = "test"'))
    load(prices=closes(3, A=[20]))
    calculate("above")
    defining.go_live("test", OPERATOR)
    before = projections()
    assert all(before[name] for name in ("Index", "Run", "LevelVersion", "Load", "CalendarStretch"))
    LevelVersion.objects.filter(date=jan(2)).update(level="1.00")
    Index.objects.update(stage="draft")
    with pytest.raises(TamperingError, match="indices_index, indices_levelversion differs"):
        verify()
    rebuild()
    assert projections() == before


def test_verify_recalculates_rather_than_trusts(book, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(decrement_block, "growth", lambda levels: levels[1:] / levels[:-1] * 1.01)
        with pytest.raises(TamperingError, match=r"level on 2024-01-02 is 99\.00, but a replay gives 100\.00"):
            verify()


def test_a_close_that_equals_the_carried_one_still_lifts_the_mark(ledger):
    define()
    load(prices=closes(A=[10, None, 10]))
    calculate()
    load(prices=closes(2, A=[10]))
    calculate()
    assert [(level.version, level.carried) for level in levels_of("test")] == [(1, ""), (2, ""), (1, "")]


def test_an_underlying_in_another_currency_must_be_converted(book):
    with pytest.raises(DefinitionError, match="test is in EUR, but above reads it as USD"):
        define("above", decrement('index = "test"'), currency='"USD"')
    define("above", decrement('index = "test"'))
    with pytest.raises(DefinitionError, match="test is in USD, but above reads it as EUR"):
        define(currency='"USD"')


def test_a_dependant_ends_even_if_its_underlying_ends_on_its_holiday(ledger):
    define(blocks=decrement(amount=360 * 40), start_date="2024-01-12")
    define("above", decrement('index = "test"'), calendar='"XNYS"', start_date="2024-01-12")
    load(prices=closes(12, A=[1, 1]))
    calculate("above")
    assert (published("above"), Index.named("above").last_date) == ([("100.00", 1), ("0.00", 1)], jan(16))


def test_a_mistyped_start_records_no_calendar(book):
    define("late", calendar='"XLON"', start_date="2104-01-02")
    assert "late starts on 2104-01-02" in attempt("late")[0].outcome
    assert not CalendarStretch.objects.filter(code="XLON").exists()
