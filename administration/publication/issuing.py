"""Writing a day's files to storage. An issue is whole once its manifest is there, and it never changes."""

import json
from datetime import date

from django.core.files.base import ContentFile
from django.core.files.storage import storages
from django.http import HttpResponse

from administration.ledger import blobs
from administration.ledger.errors import NotFoundError, TamperingError
from administration.ledger.files import names_in
from administration.ledger.log import Act, append
from administration.publication.events import FilesIssued
from administration.publication.models import FileIssue
from administration.publication.sheets import EndOfDayFiles
from administration.web.downloads import csv_of, file_response, workbook_of

CLERK, MANIFEST, WORKBOOK = "system:publication", "manifest.json", "workbook.xlsx"
_NO_OPENING = "The opening will follow in a later version"  # The cause could name a stock that is not announced.
_NO_TERMS = "The terms give only each block's level, since the level before was withheld"


def issue_files(evening: EndOfDayFiles, cause: int | None) -> FileIssue | None:
    """A new version, unless the last has the same content. Only one process may do this for an index at a time."""
    index, day, sheets = evening.index, evening.day, evening.sheets()
    _adopt_unrecorded(index.id, day, cause)
    files = {f"{name}.csv": csv_of(*sheet) for name, sheet in sheets.items()}
    last = _last_issue(index.id, day)
    if last and {name: blobs.digest(each) for name, each in files.items()} == last.table_hashes:
        return None
    files[WORKBOOK] = workbook_of(sheets)
    remarks = [*[_NO_OPENING] * evening.lacks_opening, *[_NO_TERMS] * evening.follows_a_withheld_level]
    return _write(index.id, day, files, evening.known_at, ". ".join(remarks), cause)


def withdraw_files(index_id: str, day: date, known_at: int, cause: int | None) -> FileIssue | None:
    """For a day that no longer has a level: a version with nothing but its manifest."""
    _adopt_unrecorded(index_id, day, cause)
    last = _last_issue(index_id, day)
    return _write(index_id, day, {}, known_at, "The level was withdrawn", cause) if last and last.table_hashes else None


def content_of_file(issue: FileIssue, name: str) -> bytes:
    if name not in issue.hashes:
        raise NotFoundError(f"{issue} has no file {name}")
    try:
        with storages["clients"].open(f"{issue.folder}/{name}") as file:
            content = file.read()
    except FileNotFoundError:
        raise NotFoundError(f"{issue.folder}/{name} is no longer in the storage") from None
    if blobs.digest(content) != issue.hashes[name]:
        raise TamperingError(f"{issue.folder}/{name} is not the file that was issued")
    return content


def issued_file(issue: FileIssue, name: str) -> HttpResponse:
    return file_response(f"{issue.folder.replace('/', '-')}-{name}", content_of_file(issue, name))


def _last_issue(index_id: str, day: date) -> FileIssue | None:
    return FileIssue.objects.filter(index_id=index_id, day=day).order_by("version").last()


def _next_issue(index_id: str, day: date) -> FileIssue:
    """Not saved."""
    last = _last_issue(index_id, day)
    return FileIssue(index_id=index_id, day=day, version=last.version + 1 if last else 1)


def _write(
    index_id: str,
    day: date,
    files: dict[str, bytes],
    known_at: int,
    remark: str,
    cause: int | None,
) -> FileIssue:
    issue, storage = _next_issue(index_id, day), storages["clients"]
    manifest = {
        "format": 1,
        "index": index_id,
        "date": day.isoformat(),
        "version": issue.version,
        "known_at": known_at,
        "remark": remark,
        "files": {name: {"sha256": blobs.digest(content), "bytes": len(content)} for name, content in files.items()},
    }
    written = json.dumps(manifest, indent=1).encode()
    for name in names_in("clients", issue.folder):  # What a crash left has no manifest, so no client has taken it.
        storage.delete(f"{issue.folder}/{name}")
    for name, content in (files | {MANIFEST: written}).items():
        storage.save(f"{issue.folder}/{name}", ContentFile(content))
    return _record(written, cause)


def _adopt_unrecorded(index_id: str, day: date, cause: int | None) -> None:
    """A crash after the manifest leaves an issue that clients may have taken, so it stands."""
    while True:
        folder = _next_issue(index_id, day).folder
        if not storages["clients"].exists(f"{folder}/{MANIFEST}"):
            return
        with storages["clients"].open(f"{folder}/{MANIFEST}") as file:
            _record(file.read(), cause)


def _record(written: bytes, cause: int | None) -> FileIssue:
    manifest = json.loads(written)
    hashes = {name: each["sha256"] for name, each in manifest["files"].items()} | {MANIFEST: blobs.digest(written)}
    issued = FilesIssued(index=manifest["index"], day=manifest["date"], version=manifest["version"], hashes=hashes)
    event = append(issued, Act(CLERK, manifest["remark"]), issued.index, issued.day, cause)
    return FileIssue.objects.get(position=event.position)
