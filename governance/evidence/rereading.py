"""Reading each file of a pack again as it was received, and comparing the rows with its stored parsed form."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from administration.indices.events import HistoryImported
from administration.ledger.errors import TamperingError
from administration.ledger.models import Event
from administration.ledger.payloads import payload_of
from administration.marketdata.events import ClosureEntered, DataLoaded, SelectionTakenUp, SourceConfigured
from administration.marketdata.kinds.base import Kind
from administration.marketdata.kinds.closures import CLOSURES
from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.kinds.scores import SCORES
from administration.marketdata.kinds.weights import WEIGHTS
from administration.marketdata.market import rebalances_of
from administration.marketdata.readers.aliases import KnownAliases
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.provenance import READER_VERSION, ReadingRecord
from administration.marketdata.readers.reading import NO_OPTIONS, Reading, read
from calculation.errors import IndexLedgerError
from governance.evidence.archive import Archive
from governance.evidence.contents import blob_names
from governance.evidence.differences import first_difference, weight_difference
from governance.evidence.outcomes import InputCheck, Outcome
from governance.evidence.packed_aliases import PackedAliases
from governance.evidence.party_weights import weights_listed, weights_sent, weights_taken_up
from governance.selection.events import SubmissionReceived

Input = DataLoaded | HistoryImported | SubmissionReceived
_POSTPONED = re.compile(re.escape(rebalances_of("")).encode() + rb"[^,\n]+")


def check_inputs(archive: Archive, events: Sequence[Event], table: Callable[[str], pa.Table]) -> list[InputCheck]:
    """Return what reading each input again shows. One that the present reader stored must give its parsed form."""
    return list(_Rereader(archive, events, table).checks())


class _Rereader:
    def __init__(self, archive: Archive, events: Sequence[Event], table: Callable[[str], pa.Table]) -> None:
        self.archive, self.events, self.table = archive, events, table
        self.aliases = PackedAliases(events, table)
        self.saved_options: dict[str, Options] = {}
        self.submissions: list[SubmissionReceived] = []
        self.newest_reader, self.parsed_before = 0, set[tuple[str, ...]]()

    def checks(self) -> Iterator[InputCheck]:
        for event in self.events:
            payload = payload_of(event)
            if isinstance(payload, SourceConfigured):
                self.saved_options[payload.name] = Options.from_recorded(payload.options)
            elif isinstance(payload, DataLoaded):
                yield self._load(event, payload)
            elif isinstance(payload, HistoryImported):
                yield self._history(event, payload)
            elif isinstance(payload, SubmissionReceived):
                self.submissions.append(payload)
                yield self._submission(event, payload)

    def _load(self, event: Event, load: DataLoaded) -> InputCheck:
        kind, record, stored = KINDS[load.kind], load.reading, self.table(load.table)
        untraced = self._untraced(event, load, stored)
        assumed = dict.fromkeys([self.saved_options.get(load.source, NO_OPTIONS), NO_OPTIONS])
        readings, refusal = self._readings(event, load, kind, record, list(assumed))

        def difference_at(position: int) -> str | None:
            ways = ((each, known) for each in readings for known in self._aliases_for(event, load, position))
            return _unless_any_fits((_difference_after_aliases(stored, *way) for way in ways), refusal)

        difference = difference_at(event.position - 1)
        if difference and record and kind.aliased_columns:
            # A file is read before the ledger is locked, so the aliases can change before its load is recorded.
            for position in self.aliases.earlier_positions(event.position - 1, record.aliases_known_at):
                if difference_at(position) is None:
                    return _with_earlier_aliases(event, load, position)
        check = self._judged(event, load, record, difference)
        return replace(check, outcome=Outcome.NOT_SHOWN, explanation=untraced) if untraced and not difference else check

    def _history(self, event: Event, history: HistoryImported) -> InputCheck:
        stored = self.table(history.table)
        readings, refusal = self._readings(event, history, PRICES, history.reading, [Options(instrument=history.index)])
        difference = _unless_any_fits((first_difference(stored, each.table) for each in readings), refusal)
        return self._judged(event, history, history.reading, difference)

    def _submission(self, event: Event, submission: SubmissionReceived) -> InputCheck:
        record = ReadingRecord.found_in(stored := self.table(submission.rows))
        readings, refusal = self._readings(event, submission, SCORES, record, [NO_OPTIONS])
        difference = _unless_any_fits((first_difference(stored, each.table) for each in readings), refusal)

        def weights_differ_at(position: int) -> str | None:
            try:
                sent = weights_sent(stored, submission.selection_day, self.aliases.at(position))
            except IndexLedgerError as error:
                return _first_line(error)
            return weight_difference(weights_listed(submission.verdicts), sent)

        if not difference and (difference := weights_differ_at(event.position)):
            for position in self.aliases.earlier_positions(event.position, 0):
                if weights_differ_at(position) is None:
                    return _with_earlier_aliases(event, submission, position)
        return self._judged(event, submission, record, difference)

    def _untraced(self, event: Event, load: DataLoaded, stored: pa.Table) -> str | None:
        """Require a party's weights to be those of a submission, or say why the pack cannot show it."""
        if not isinstance(load, SelectionTakenUp) or load.kind != WEIGHTS.name:
            return None
        taken, days = weights_taken_up(self._content(event, load)), set(stored["date"].to_pylist())
        sent = [each for each in self.submissions if each.family == load.family and {each.selection_day} == days]
        if not sent:
            return "the pack does not hold the party's submission from which these weights were written"
        if difference := _unless_any_fits(weight_difference(taken, weights_listed(each.verdicts)) for each in sent):
            raise TamperingError(f"The weights of event {event.position} are not those of a submission: {difference}")
        return None

    def _readings(
        self, event: Event, payload: Input, kind: Kind, record: ReadingRecord | None, assumed: list[Options]
    ) -> tuple[list[Reading], str | None]:
        """Read a file as recorded, or else in each assumed way. Also return why the reader refused it, if it did."""
        content, readings, refusal = self._content(event, payload), [], None
        for options in [Options.from_recorded(record.options)] if record else assumed:
            try:
                if isinstance(payload, ClosureEntered) and _POSTPONED.search(content):
                    readings.append(_read_postponement(content, payload.file_name))
                else:  # The synonyms of the machine that verifies play no part.
                    readings.append(read(kind, content, payload.file_name, options, record.synonyms if record else ""))
            except IndexLedgerError as error:
                refusal = refusal or f"the file is refused: {_first_line(error)}"
        return readings, refusal

    def _aliases_for(self, event: Event, load: DataLoaded, position: int) -> Iterator[KnownAliases]:
        """Yield the aliases at a position, together with those that may have come in the same delivery."""
        if not KINDS[load.kind].aliased_columns:
            yield KnownAliases()
        elif load.reading:
            yield from (self.aliases.at(position, each) for each in self.aliases.delivered(load.reading.delivered_with))
        else:
            following = self.aliases.following(event.position)
            yield from (self.aliases.at(position, following[:count]) for count in range(len(following) + 1))

    def _content(self, event: Event, payload: Input) -> bytes:
        return self.archive.read(blob_names(event, self.archive.manifest.index)[payload.file])

    def _judged(self, event: Event, payload: Input, record: ReadingRecord | None, difference: str | None) -> InputCheck:
        version, parsed = record.reader_version if record else 0, tuple(payload.blob_hashes())
        # An installation never goes back to an older reader. Only a file loaded again can keep an older record.
        is_backdated = version < self.newest_reader and parsed not in self.parsed_before
        self.newest_reader = max(self.newest_reader, version)
        self.parsed_before.add(parsed)

        check = InputCheck(event.position, payload.file_name, Outcome.NOT_SHOWN)
        if not difference:
            outcomes = {0: Outcome.REPRODUCED_WITHOUT_RECORD, READER_VERSION: Outcome.REPRODUCED}
            return replace(check, outcome=outcomes.get(version, Outcome.REPRODUCED_ACROSS_READERS))
        if version == READER_VERSION or (is_backdated and self.newest_reader == READER_VERSION):
            cause = f"the parsed form is not what the file says: {difference}"
            cause += ". It claims an older reader, but the ledger had the present one by then" * is_backdated
            raise TamperingError(str(replace(check, explanation=cause)))
        return replace(check, explanation=self._why_not_shown(version, difference))

    def _why_not_shown(self, version: int, difference: str) -> str:
        if version:
            return (
                f"{'an older' if version < READER_VERSION else 'a later'} reader, version {version}, stored it. "
                f"Under version {READER_VERSION}, {difference}. Verify the pack with the release that loaded it"
            )
        alias = "an alias, " if self.archive.manifest.format < 2 else ""  # Format 1 holds no aliases.
        return (
            f"it was stored with no reading options or reader version. With the default options or its source's, "
            f"{difference}. The pack cannot tell whether an option, {alias}a synonym, an older reader or an "
            "alteration is the cause"
        )


def _unless_any_fits(differences: Iterator[str | None], refusal: str | None = None) -> str | None:
    """Return None if any way of reading gave no difference, or else the first difference, or else the refusal."""
    first = None
    for difference in differences:
        if difference is None:
            return None
        first = first or difference
    return first or refusal


def _difference_after_aliases(stored: pa.Table, reading: Reading, aliases: KnownAliases) -> str | None:
    try:
        table = aliases.applied_to(reading).table
    except IndexLedgerError as error:
        return f"the file is refused: {_first_line(error)}"
    # A load is stored in order of date.
    return first_difference(stored, table.sort_by(column) if (column := reading.kind.date_column) else table)


def _read_postponement(content: bytes, file: str) -> Reading:
    """Read a closure that has a family's rebalances in place of an exchange, which the reader would refuse."""
    reading = read(CLOSURES, _POSTPONED.sub(b"XXXX", content), file, synonyms="")
    codes = pa.array([each.decode() for each in _POSTPONED.findall(content)])
    return replace(reading, table=reading.table.set_column(list(CLOSURES.columns).index("exchange"), "exchange", codes))


def _with_earlier_aliases(event: Event, payload: Input, position: int) -> InputCheck:
    explanation = f"it fits the aliases as of position {position}, but they had changed by the time it was recorded"
    return InputCheck(event.position, payload.file_name, Outcome.NOT_SHOWN, explanation)


def _first_line(error: IndexLedgerError) -> str:
    return str(error).partition("\n")[0]
