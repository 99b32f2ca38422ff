from django.core.files.uploadedfile import UploadedFile

from administration.marketdata.readers.kinds import KINDS
from administration.marketdata.readers.paths import kind_in_name
from administration.marketdata.readers.reading import Reading, read
from calculation.errors import IndexLedgerError


def read_upload(file: UploadedFile, kind_name: str | None) -> Reading:
    name = str(file.name)
    kind = KINDS[kind_name] if kind_name else kind_in_name(name)
    if kind is None:
        raise IndexLedgerError(f"Cannot tell from its name what {name} holds; choose its kind")
    return read(kind, file.read(), name)
