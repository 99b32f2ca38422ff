"""All that a program can rely on in the API and the command line, as lines."""

import click
from drf_spectacular.generators import SchemaGenerator

from administration.site.cli import indexledger


def openapi_document():
    return SchemaGenerator().get_schema(request=None, public=True)


def promises_of(document):
    """What may never go, and what a request is required to have, which may never grow."""

    def parts(schema, at, depth=0):
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        if "type" in schema:
            yield f"{at} is {schema['type']}"
        yield from (f"{at} may be {value}" for value in schema.get("enum", ()))
        yield from (f"{at}.{name} is required" for name in schema.get("required", ()))
        inner = [(each, at) for key in ("allOf", "oneOf") for each in schema.get(key, ())]
        inner += [(each, f"{at}.{name}") for name, each in schema.get("properties", {}).items()]
        inner += [(schema["items"], f"{at}[]")] if "items" in schema else []
        for each, place in inner if depth < 8 else ():
            yield from parts(each, place, depth + 1)

    lines = set()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            lines.add(route := f"{method} {path}")
            for each in operation.get("parameters", ()):
                lines.update(parts(each["schema"], at := f"{route} request {each['in']} {each['name']}"))
                lines.update([f"{at} is required"] * each.get("required", False))
            bodies = {"request": operation.get("requestBody", {}), **operation["responses"]}
            for name, body in bodies.items():
                for media, content in body.get("content", {}).items():
                    lines.update([at := f"{route} {name} {media}", *parts(content["schema"], at)])
    demands = {line for line in lines if " request " in line and line.endswith(" is required")}
    return lines - demands, demands


def command_lines(command=indexledger, name="indexledger"):
    yield name
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield from (f"{name} argument {place}: {each.name}" for place, each in enumerate(arguments, start=1))
    for each in command.params:
        for option in (*each.opts, *each.secondary_opts):
            yield from [f"{name} {option}"] * option.startswith("-")
            yield from (f"{name} {option} {choice}" for choice in getattr(each.type, "choices", ()))
    for inner_name, inner in getattr(command, "commands", {}).items():
        yield from command_lines(inner, f"{name} {inner_name}")
