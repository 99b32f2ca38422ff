"""Turns an explicit list of classes into a type that a definition can choose from."""

import inspect
from functools import reduce
from operator import or_
from pkgutil import resolve_name
from typing import Any, TypeVar

T = TypeVar("T")


def registered(base: type[T], *addresses: str) -> tuple[type[T], ...]:
    """Import the classes at these `module:Class` addresses, and refuse any that leaves a method of `base` out."""
    classes = tuple(map(resolve_name, addresses))
    for each in classes:
        if not issubclass(each, base):
            raise TypeError(f"{each.__name__} must be a subclass of {base.__name__}")
        if inspect.isabstract(each):
            raise TypeError(f"{each.__name__} must define {', '.join(sorted(each.__abstractmethods__))}")
    return classes


def union_of(classes: tuple[type, ...]) -> Any:
    return reduce(or_, classes)
