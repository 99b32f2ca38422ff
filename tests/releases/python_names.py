"""Every module, public name and signature that a Python program can rely on, as lines."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel

PACKAGES = ("administration", "calculation", "governance")


def python_lines():
    for package in PACKAGES:
        root = Path(import_module(package).__file__).parent
        for path in sorted(root.rglob("*.py")):
            name = ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
            if "migrations" not in path.parts:
                yield name
                for member in _defined_in(ast.parse(path.read_text()).body):
                    yield f"{name}:{member}{parameters_of(find(name, member))}"


def _defined_in(statements, prefix=""):
    for each in statements:
        if isinstance(each, ast.FunctionDef | ast.ClassDef) and not each.name.startswith("_"):
            yield prefix + each.name
            if isinstance(each, ast.ClassDef) and not prefix:
                yield from _defined_in([one for one in each.body if isinstance(one, ast.FunctionDef)], f"{each.name}.")
        elif isinstance(each, ast.Assign | ast.AnnAssign):
            targets = each.targets if isinstance(each, ast.Assign) else [each.target]
            names = (node for target in targets for node in ast.walk(target) if isinstance(node, ast.Name))
            yield from (node.id for node in names if isinstance(node.ctx, ast.Store) and not node.id.startswith("_"))


def find(module, member):
    found = import_module(module)
    for part in member.split("."):
        found = getattr(found, part)
    return found


def parameters_of(thing):
    """Return a text such as `(a, b=, .c=)`: `=` marks a default, and `.` a parameter that must be named."""
    if not callable(thing) or not (inspect.isclass(thing) or inspect.isroutine(inspect.unwrap(thing))):
        return ""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # A class that only inherits from a built-in one has no signature.
        return ""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        parameters = sorted(parameters, key=lambda each: each.name)
    marks = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": "."}
    named = (
        f"{marks.get(each.kind.name, '')}{each.name}{'=' * (each.default is not each.empty)}" for each in parameters
    )
    return f"({', '.join(named)})"


def takes_the_same_arguments(released, present):
    """Whether every call that fits the released parameters also fits the present ones."""
    old, new = ([each for each in text.strip("()").split(", ") if each] for text in (released, present))
    by_position = [[each.rstrip("=") for each in side if each[0] not in ".*"] for side in (old, new)]
    return (
        by_position[1][: len(by_position[0])] == by_position[0]
        and all(each in new or f"{each}=" in new for each in old)
        and all(each in old or each.endswith("=") or each.startswith("*") for each in new)
    )
