"""From TOML text to a definition, or to errors that name the key and what is allowed."""

import tomllib
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from calculation.definition.schema import Definition
from calculation.errors import DefinitionError

_TAGS = ("type", "method")
_PLAIN_TYPES = {
    "date_type": "a date such as 2020-01-02, without quotes",
    "time_type": "a time such as 17:30:00, without quotes",
    "bool_type": "true or false",
    "model_type": "a table",
    "model_attributes_type": "a table",
}


def parse_definition(text: str) -> Definition:
    try:
        content = tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise DefinitionError(f"The definition is not valid TOML: {error}") from None
    try:
        return Definition.model_validate(content)
    except ValidationError as error:
        raise DefinitionError(*dict.fromkeys(map(_describe, error.errors()))) from None


def _describe(error: ErrorDetails) -> str:
    key, table, field, choices = _locate(error["loc"])
    match error["type"]:
        case "extra_forbidden":
            unknown, allowed = str(error["loc"][-1]), list(table.model_fields)
            hint = "".join(f" (did you mean {near}?)" for near in get_close_matches(unknown, allowed, n=1))
            return f"{key}{'.' if key else ''}{unknown}: unknown key{hint}; expected one of {', '.join(allowed)}"
        case "value_error":
            return f"{key}: {error['ctx']['error']}"
        case "union_tag_invalid" | "union_tag_not_found":
            tag = error["ctx"]["discriminator"].strip("'")
            found = f"{error['ctx']['tag']!r} is not allowed" if "tag" in error["ctx"] else "required"
            allowed = [name for choice in choices for name in _tags_of(choice)]
            return f"{key}.{tag}: {found}; expected one of {', '.join(allowed)}"
        case "missing":
            return f"{key}: required; expected {_allowed(field) or 'a table'}"
    fallback = _PLAIN_TYPES.get(error["type"]) or error["msg"].removeprefix("Input should be ")
    shown = repr(error["input"]) if isinstance(error["input"], str) else str(error["input"])
    return f"{key}: {shown} is not allowed; expected {_allowed(field) or fallback}"


def _locate(path: tuple[int | str, ...]) -> tuple[str, type[BaseModel], FieldInfo | None, list[type[BaseModel]]]:
    """Follow an error's path through the schema, leaving out the parts that are not keys in the file."""
    key, field = "", None
    table: type[BaseModel] = Definition
    choices = [table]
    names_follow = False
    for part in path:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif names_follow:
            key, names_follow = f"{key}.{part}", False
        elif len(choices) > 1:
            choices = [choice for choice in choices if part in _tags_of(choice)]
        elif choices:
            table = choices[0]
            if part in table.model_fields:
                field = table.model_fields[part]
                key = f"{key}.{part}" if key else part
                choices, names_follow = list(_tables_in(field.annotation)), get_origin(field.annotation) is dict
    return key, table, field, choices


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)


def _tags_of(table: type[BaseModel]) -> tuple[str, ...]:
    return next(get_args(table.model_fields[tag].annotation) for tag in _TAGS if tag in table.model_fields)


def _allowed(field: FieldInfo | None) -> str | None:
    if field and not field.description and get_origin(field.annotation) is Literal:
        return " or ".join(f'"{value}"' for value in get_args(field.annotation))
    return field.description if field else None
