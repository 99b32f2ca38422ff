"""What it takes, besides the file itself, to read a file again and get the same rows."""

import pyarrow as pa
from pydantic import BaseModel, ConfigDict

# Raise this when any file that could be read before gives other rows, or is refused. That includes changes to
# `synonyms.toml`, to a kind's columns and to the resolving of aliases. Otherwise honest evidence packs fail to verify.
READER_VERSION = 1
_METADATA_KEY = b"indexledger.reading"


class ReadingRecord(BaseModel):
    """How a file was read. It is stored beside the file's parsed form."""

    model_config = ConfigDict(frozen=True)

    reader_version: int
    options: dict[str, str | bool] = {}  # those that were given, or saved for its source
    synonyms: str = ""  # the text of the installation's own file, if the reader looked any name up
    aliases_known_at: int = 0  # the position of the last load of instruments or aliases that it saw
    delivered_with: dict[str, list[str]] = {}  # by kind, the hashes of the instruments and aliases that came with it

    def written_into(self, table: pa.Table) -> pa.Table:
        """Return the table with this record in its metadata, which Parquet keeps."""
        return table.replace_schema_metadata({_METADATA_KEY: self.model_dump_json()})

    @classmethod
    def found_in(cls, table: pa.Table) -> "ReadingRecord | None":
        """Return the record in a table's metadata, if it has one."""
        written = (table.schema.metadata or {}).get(_METADATA_KEY)
        return cls.model_validate_json(written) if written else None
