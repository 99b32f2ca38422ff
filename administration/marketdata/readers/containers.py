"""What a file is, judged by its content and never by its name, and the tables that it holds."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.readers import limits
from administration.marketdata.readers.grid import TYPED, Grid
from administration.marketdata.readers.json_files import json_grid
from administration.marketdata.readers.problems import UnreadableError
from administration.marketdata.readers.text_files import decode, delimited_grid
from administration.marketdata.readers.workbooks import sheets_of

_NOT_DATA = re.compile(r"(^|/)(\.|__MACOSX/|readme|licen[cs]e)|\.(pdf|md|html?|docx?|png|jpe?g|toml)$|/$", re.I)
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError, OSError, ValueError)


class Member(NamedTuple):
    name: str
    content: Callable[[], bytes]


def members_of(content: bytes) -> list[Member] | None:
    """The files in an archive. None if it is not one."""
    if content.startswith(b"\x1f\x8b"):
        return [
            Member(
                "",
                partial(_unpacked, lambda: gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.UNPACKED_BYTES + 1)),
            )
        ]
    if (archive := _archive(content)) is None or _is_workbook(archive):
        return None
    names = sorted(name for name in archive.namelist() if not _NOT_DATA.search(name))
    if not names:
        raise UnreadableError("the archive holds no data file")
    return [Member(name, partial(_unpacked, partial(archive.read, name))) for name in names]


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"\xd0\xcf\x11\xe0") or bool((archive := _archive(content)) and _is_workbook(archive))


def grids_of(content: bytes, encoding: str | None) -> dict[str, Callable[[], Grid]]:
    """By sheet. Only a workbook has more than one, and only its have names."""
    if is_workbook(content):
        try:
            return sheets_of(content, _archive(content))
        except _ZIP_FAULTS as error:
            raise UnreadableError(f"the workbook is damaged: {error}") from None
    if content.startswith(b"PAR1"):
        return {"": partial(_parquet_grid, content)}
    if content.startswith(b"%PDF"):
        raise UnreadableError("it is a PDF; export the table as CSV or xlsx")
    if content.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise UnreadableError("it is an archive inside an archive; unpack it first")
    text, encoding = decode(content, encoding)
    if re.match(r"\s*<(!doctype|html|\?xml|table|head)", text, flags=re.I):
        raise UnreadableError("it is a web page or XML, as a failed download leaves; export the table as CSV or xlsx")
    return {
        "": partial(json_grid, text)
        if re.match(r"\s*(\{|\[\s*[\[{\]])", text)
        else partial(delimited_grid, text, encoding)
    }


def stem_of(name: str) -> str:
    return PurePosixPath(name).name.partition(".")[0].strip().lower()


def _archive(content: bytes) -> zipfile.ZipFile | None:
    if not content.startswith(b"PK\x03\x04"):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _ZIP_FAULTS as error:
        raise UnreadableError(f"the zip or xlsx file is damaged or incomplete: {error}") from None
    limits.require_within(len(archive.infolist()), limits.MEMBERS, "files")
    # The library unpacks no more of a member than it declares.
    limits.require_within(sum(each.file_size for each in archive.infolist()), limits.UNPACKED_BYTES, "bytes unpacked")
    return archive


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def _unpacked(unpack: Callable[[], bytes]) -> bytes:
    try:
        content = unpack()
    except _ZIP_FAULTS as error:
        raise UnreadableError(f"it cannot be unpacked: {error}") from None
    limits.require_within(len(content), limits.UNPACKED_BYTES, "bytes unpacked")
    return content


def _parquet_grid(content: bytes) -> Grid:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        limits.require_shape(file.metadata.num_rows, file.metadata.num_columns)
        groups = (file.metadata.row_group(group).total_byte_size for group in range(file.metadata.num_row_groups))
        limits.require_within(sum(groups), limits.UNPACKED_BYTES, "bytes unpacked")
        table = file.read()
        # pandas stores its index, often the dates, last and under a made-up name.
        named = sorted(
            zip(table.column_names, table.columns, strict=True), key=lambda each: not each[0].startswith("__index")
        )
        columns = [
            pa.concat_arrays([pa.array(["" if name.startswith("__index") else name]), _as_text(cells)])
            for name, cells in named
        ]
    except (pa.ArrowException, OSError) as error:
        raise UnreadableError(f"the Parquet file cannot be read: {error}") from None
    return Grid(
        columns, np.arange(len(table) + 1), np.full(len(table) + 1, len(columns)), ["Parquet; lines count rows"]
    )


def _as_text(column: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        column = (pc.local_timestamp(column) if column.type.tz else column).cast(pa.date32())
    if pa.types.is_list(column.type):
        column = pc.binary_join(column.cast(pa.list_(pa.string())), "|")
    text = column.cast(pa.string())
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type) or pa.types.is_decimal(column.type):
        text = pc.if_else(pc.equal(text, "nan"), "", pc.binary_join_element_wise(TYPED, text, ""))
    return pc.utf8_trim_whitespace(text.fill_null("")).combine_chunks()
