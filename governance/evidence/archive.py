"""The pack's container: a zip whose every member is listed in a signed manifest. Nothing is ever extracted."""

import json
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable
from hashlib import sha256
from typing import IO, Any

from pydantic import BaseModel, ValidationError

from administration.ledger.errors import TamperingError
from administration.ledger.signatures import is_signed

FORMAT = 2
MANIFEST, SIGNATURE = "manifest.json", "manifest.sig"
MOST_MEMBERS, MOST_BYTES, MOST_BYTES_IN_ONE, MOST_EXPANSION = 500_000, 32 * 2**30, 2 * 2**30, 200
_SMALL = 2**20
_NAME = re.compile(r"([a-z]+/)?\w[\w.-]*", re.ASCII)
_FOLDER = re.compile("[a-z]+/")
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)
_PURPOSE = b"IndexLedger evidence pack\n"


class Manifest(BaseModel):
    format: int
    index: str
    start: str | None
    through: str | None
    public_key: str
    members: dict[str, str]  # each one's SHA-256


def write_archive(
    file: IO[bytes], members: Iterable[tuple[str, bytes]], sign: Callable[[bytes], bytes], **facts: Any
) -> None:
    hashes: dict[str, str] = {}
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members:
            if name not in hashes:
                hashes[name] = sha256(content).hexdigest()
                # What would shrink like a bomb is stored as it is.
                is_plausible = len(zlib.compress(content[:_SMALL], 1)) * MOST_EXPANSION > 8 * len(content[:_SMALL])
                archive.writestr(name, content, zipfile.ZIP_DEFLATED if is_plausible else zipfile.ZIP_STORED)
        manifest = json.dumps({"format": FORMAT, **facts, "members": hashes}, indent=1).encode()
        archive.writestr(MANIFEST, manifest)
        archive.writestr(SIGNATURE, sign(_PURPOSE + manifest))


class Archive:
    """Opening it checks the signature and every member."""

    def __init__(self, file: IO[bytes]) -> None:
        try:
            self._zip = zipfile.ZipFile(file)
        except _DAMAGE as error:
            raise TamperingError(f"It is not a readable zip file: {error}") from None
        # A pack that was unpacked and zipped again has an empty entry for each folder.
        members = [each for each in self._zip.infolist() if each.file_size or not _FOLDER.fullmatch(each.orig_filename)]
        _require_harmless(members)
        content = self.read(MANIFEST)
        try:
            self.manifest = manifest = Manifest.model_validate_json(content)
        except ValidationError as error:
            raise TamperingError(f"{MANIFEST} cannot be read: {error.errors()[0]['msg']}") from None
        if not is_signed(_PURPOSE + content, self.read(SIGNATURE).hex(), manifest.public_key):
            raise TamperingError(f"{MANIFEST} does not match its signature, {SIGNATURE}")
        if manifest.format > FORMAT:
            raise TamperingError(f"The pack has format {manifest.format}, which a later IndexLedger wrote; upgrade")
        if unlisted := sorted({each.filename for each in members} - {MANIFEST, SIGNATURE, *manifest.members}):
            raise TamperingError(f"{unlisted[0]} is not listed in the manifest")
        for name, digest in manifest.members.items():
            if sha256(self.read(name)).hexdigest() != digest:
                raise TamperingError(f"{name} does not match its hash")

    def read(self, name: str) -> bytes:
        try:
            with self._zip.open(name) as member:
                return member.read(self._zip.getinfo(name).file_size + 1)
        except KeyError:
            raise TamperingError(f"{name} is missing from the pack") from None
        except _DAMAGE as error:
            raise TamperingError(f"{name} cannot be read: {error}") from None


def _require_harmless(members: list[zipfile.ZipInfo]) -> None:
    if len(members) > MOST_MEMBERS or sum(each.file_size for each in members) > MOST_BYTES:
        raise TamperingError("The pack is refused: it would expand to more than any pack holds")
    if len({each.filename for each in members}) < len(members):
        raise TamperingError("The pack is refused: two members have the same name")
    for each in members:
        if not _NAME.fullmatch(each.orig_filename):
            raise TamperingError(
                f"The pack is refused: {each.orig_filename!r} is not a name that stays inside it, or lies too deep"
            )
        is_swollen = each.file_size > min(MOST_BYTES_IN_ONE, max(_SMALL, each.compress_size * MOST_EXPANSION))
        if is_swollen or each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise TamperingError(f"The pack is refused: {each.filename} would expand too far")
