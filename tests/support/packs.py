"""Evidence packs, taken apart and put together again."""

import csv
import io
import json
import zipfile

from administration.ledger import checkpoints
from governance.evidence.archive import write_archive
from governance.evidence.packing import write_pack


def pack(index_id="test", **period):
    write_pack(index_id, file := io.BytesIO(), **period)
    return file


def members_of(file):
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file


def signed_again(members):
    """As a dishonest administrator could."""
    facts = json.loads(members.pop("manifest.json"))
    del members["manifest.sig"], facts["members"], facts["format"]
    write_archive(file := io.BytesIO(), members.items(), checkpoints.signing_key().sign, **facts)
    return file


def rows_of(file, name, *columns):
    """Some columns of a readable member."""
    rows = csv.DictReader(io.StringIO(members_of(file)[name].decode()))
    return [tuple(row[column] for column in columns) for row in rows]
