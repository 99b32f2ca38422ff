"""Keeps every released module path and name importable after the code behind it has moved.

`moved_names.toml` is the one table of moves. Nothing in the project itself imports an old name.
"""

import inspect
import sys
import tomllib
from collections.abc import Callable, Sequence
from functools import cache, partial, wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

EVERY_OTHER_NAME = "*"
MOVES: dict[str, dict[str, str]] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def install() -> None:
    """Make Python's import system consult the table."""
    sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVES:
            return None
        spec = PathFinder.find_spec(name, path)
        # A folder that an upgrade left behind, with only compiled files in it, has no origin.
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _FormerModule(), is_package=any(each.startswith(f"{name}.") for each in MOVES))
        spec.loader = _PresentModule(name, spec.origin)
        return spec


class _FormerModule(Loader):
    """Loads a module whose file no longer exists."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_moved, module.__name__)
        vars(module)["__dir__"] = partial(_all_names, module.__name__)


class _PresentModule(SourceFileLoader):
    """Loads a module that still exists, but some of whose names have moved."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_moved, module.__name__)
        super().exec_module(module)


def _moved(module: str, name: str) -> Any:
    moves = MOVES[module]
    if name in moves:
        return _resolved(moves[name])
    if name == "__all__":
        return _all_names(module)
    if EVERY_OTHER_NAME in moves and not name.startswith("__"):
        return getattr(import_module(moves[EVERY_OTHER_NAME]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _all_names(module: str) -> list[str]:
    moves = MOVES[module]
    successor = import_module(moves.get(EVERY_OTHER_NAME, module))
    return sorted(name for name in {*moves, *vars(successor)} if name.isidentifier() and not name.startswith("_"))


@cache
def _resolved(target: str) -> Any:
    address, _, first_parameter = target.removesuffix(")").partition("(")
    return _as_function(resolve_name(address), first_parameter) if first_parameter else resolve_name(address)


def _as_function(method: Callable[..., Any], first_parameter: str) -> Callable[..., Any]:
    """Return a method as the function that it once was, in which `self` has another name."""
    own, *others = inspect.signature(method).parameters.values()
    signature = inspect.Signature([own.replace(name=first_parameter), *others])

    @wraps(method)
    def function(*arguments: Any, **named: Any) -> Any:
        bound = signature.bind(*arguments, **named)
        return method(*bound.args, **bound.kwargs)

    vars(function)["__signature__"] = signature
    return function
