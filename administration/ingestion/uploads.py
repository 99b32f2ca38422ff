"""Files sent to a page or the API. Between its preview and its confirmation, one waits outside the ledger."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.core import signing
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone
from django.utils.crypto import get_random_string

from administration.ingestion.intake import delivery_of
from administration.marketdata.admission import Delivery
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.readers import limits
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.paths import kind_in_name, read_delivery
from administration.marketdata.readers.reading import naming
from administration.marketdata.sources import options_for, source_named
from administration.web.access import Power, require
from calculation.errors import IndexLedgerError

_FOLDER, _KEPT_FOR = "uploads", timedelta(days=1)


def content_of(file: UploadedFile) -> bytes:
    with naming(str(file.name)):
        limits.require_within(file.size or 0, limits.FILE_BYTES, "bytes")
    return file.read()


def delivery_from(request: Any, content: bytes, name: str, data: dict[str, Any]) -> Delivery:
    """Read an uploaded file. `data` holds the request's `kind`, `index`, `source`, `again` and reader options."""
    source = source_named(data.get("source"))
    kind = KINDS.get(data.get("kind") or "") or kind_in_name(name) or KINDS.get(source.kind if source else "")
    readings = read_delivery(content, name, kind, options_for(source, Options.among(data)))
    delivery = delivery_of(readings, data.get("index"), source, data.get("again", False))
    for reading in readings:
        require(request, Power.OPERATE, delivery.family if reading.kind.by_family else "")
    return delivery


def keep(content: bytes, name: str, owner: str) -> str:
    """Store a file until its confirmation, and return a token that only its owner can redeem."""
    return signing.dumps(
        [default_storage.save(f"{_FOLDER}/{get_random_string(32)}", ContentFile(content)), name], salt=owner
    )


def kept(token: str, owner: str) -> tuple[bytes, str]:
    """Return the content and the name of the file that a token stands for."""
    try:
        path, name = signing.loads(token, salt=owner)
        with default_storage.open(path) as file:
            return file.read(), name
    except (signing.BadSignature, FileNotFoundError):
        raise IndexLedgerError("That file is no longer waiting; choose it again") from None


def discard_old() -> None:
    with suppress(FileNotFoundError):
        for name in default_storage.listdir(_FOLDER)[1]:
            if default_storage.get_modified_time(f"{_FOLDER}/{name}") < timezone.now() - _KEPT_FOR:
                default_storage.delete(f"{_FOLDER}/{name}")
