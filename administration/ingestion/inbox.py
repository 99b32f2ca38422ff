"""The watched folder for scheduled deliveries. A file in a subfolder comes from the source of that name."""

import logging
import time
from collections.abc import Iterator
from pathlib import Path

from django.conf import settings
from django.urls import reverse
from django.utils import timezone

from administration.accounts.jobs import notify, tell_operations_daily
from administration.accounts.managing import holders
from administration.ingestion import intake
from administration.ledger import blobs
from administration.ledger.locks import locked
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Job
from administration.marketdata.events import DeliveryRejected
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.paths import content_of, kind_in_name, read_delivery
from administration.marketdata.sources import options_for, source_named
from administration.web.access import Power
from calculation.errors import IndexLedgerError

logger = logging.getLogger(__name__)
LOADED, REJECTED = "_loaded", "_rejected"
_UNFINISHED = (".part", ".partial", ".tmp", ".filepart", ".crdownload")
_CAUSES_IN_THE_EVENT = 20


def take_deliveries() -> tuple[list[str], list[Job]]:
    """Load each complete file once. Return what became of each, and the jobs that were queued.

    After a crash, a file that was not moved yet is loaded again, to no effect.
    """
    outcomes, jobs = [], list[Job]()
    with locked("inbox", wait=False) as taken:
        for file in sorted(_complete_files(), key=_turn) if taken else ():
            try:
                outcome, queued = _take(file)
            except Exception as error:  # It stays for the next pass, and must not hold back the others.
                outcome, queued = _report(file, error), []
            outcomes.append(outcome)
            jobs += queued
    return outcomes, jobs


def _complete_files() -> Iterator[Path]:
    inbox = Path(settings.INBOX)
    inbox.mkdir(parents=True, exist_ok=True)
    for file in (*inbox.glob("*"), *inbox.glob("[!_.]*/*")):
        is_delivery = not file.name.startswith((".", "~$")) and file.suffix.lower() not in _UNFINISHED
        # A copy may keep the original's time of modification, but not its time of change.
        if is_delivery and file.is_file() and time.time() - file.stat().st_ctime >= settings.INBOX_QUIET_SECONDS:
            yield file


def _turn(file: Path) -> tuple[int, str]:
    """Return a file's place in the order of loading, in which instruments come before the files that name them."""
    kind = kind_in_name(file.name)
    return list(KINDS).index(kind.name) if kind else len(KINDS), file.name


def _take(file: Path) -> tuple[str, list[Job]]:
    folder = "" if file.parent == Path(settings.INBOX) else file.parent.name
    act, content = Act("system:inbox", "Scheduled delivery"), b""
    try:
        before = file.stat()
        content, source = content_of(file), source_named(folder)
        if (file.stat().st_size, file.stat().st_ctime) != (len(content), before.st_ctime):
            return f"{file.name}: still being written", []
        kind = kind_in_name(file.name) or KINDS.get(source.kind if source else "")
        readings = read_delivery(content, file.name, kind, options_for(source, Options()))
        results, jobs = intake.load(intake.delivery_of(readings, source=source), act, calculate=True)
    except IndexLedgerError as error:
        causes = "\n".join(str(error).splitlines()[:_CAUSES_IN_THE_EVENT]).replace("\0", "")
        with writing():
            rejected = DeliveryRejected(file_name=file.name, sha256=blobs.digest(content))
            event = append(rejected, Act(act.actor, causes), folder)
            notify(
                holders(Power.OPERATE, ""), f"Rejected: {file.name}", "It was not loaded.", reverse("sources"), event
            )
        kept = _set_aside(file, folder, REJECTED)
        kept.with_name(f"{kept.name}.reason.txt").write_text(f"{error}\n", encoding="utf-8")
        return f"{file.name}: rejected. {causes}", []
    _set_aside(file, folder, LOADED)
    return "; ".join(map(str, results)), jobs


def _report(file: Path, error: Exception) -> str:
    logger.exception("%s could not be taken", file.name)
    text = f"It stays in the inbox, after {type(error).__name__}: {error}"
    tell_operations_daily(f"Not taken: {file.name}", text, reverse("sources"), f"the delivery {file.name}")
    return f"{file.name}: {text}"


def _set_aside(file: Path, source: str, outcome: str) -> Path:
    target = Path(settings.INBOX, outcome, source, f"{timezone.now():%Y%m%dT%H%M%S.%f}-{file.name[-200:]}")
    target.parent.mkdir(parents=True, exist_ok=True)
    return file.rename(target)
