"""Finding a definition by what a user typed: a built-in id or the path of a TOML file."""

from pathlib import Path

from calculation.definition.built_in import built_in_ids, built_in_text
from calculation.definition.parsing import parse_definition
from calculation.definition.schema import Definition
from calculation.errors import DefinitionError


def definition_text(name: str) -> str:
    """Return the TOML of a built-in index, or of the file at that path."""
    if (text := built_in_text(name)) is not None:
        return text
    try:
        return Path(name).read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        raise DefinitionError(f"{name} is neither a file nor a built-in index: {', '.join(built_in_ids())}") from None
    except UnicodeDecodeError:
        raise DefinitionError(f"{name} is not text in UTF-8, which TOML requires; save it as UTF-8") from None
    except OSError as error:
        raise DefinitionError(f"Cannot read {name}: {error.strerror}") from None


def with_underlyings(name: str) -> tuple[Definition, dict[str, Definition]]:
    """Return the definition, and by id all that it stands on. Each is `ID.toml` beside its file, or a built-in."""
    wanted = parse_definition(definition_text(name))
    found, pending = {wanted.id: wanted}, list(wanted.underlying_indices)
    while pending:
        if (index_id := pending.pop()) in found:
            continue
        beside = Path(name).with_name(f"{index_id}.toml")
        if not beside.is_file() and index_id not in built_in_ids():
            raise DefinitionError(f"The underlying index {index_id} is not built in, and there is no {beside}")
        found[index_id] = parse_definition(definition_text(str(beside) if beside.is_file() else index_id))
        if found[index_id].id != index_id:
            raise DefinitionError(f"{beside} defines {found[index_id].id}; expected {index_id}")
        pending += found[index_id].underlying_indices
    return wanted, found
