"""Projections: tables that are derived from events, and from nothing else."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, product
from typing import Any

from django.apps import apps
from django.db import models

from administration.ledger.models import Event
from administration.ledger.payloads import P, Payload

_handlers: dict[type[Payload], list[Callable[[Event, Any], None]]] = defaultdict(list)
_joint_handlers: dict[type[Payload], list[Callable[[Any], None]]] = defaultdict(list)
_LARGEST_GROUP = 100


class Projection(models.Model):
    """A table that `rebuild` drops and restores. Its keys come from events, so that they come out the same."""

    class Meta:
        abstract = True


def projects(payload_class: type[P]) -> Callable[[Callable[[Event, P], None]], Callable[[Event, P], None]]:
    def register(handler: Callable[[Event, P], None]) -> Callable[[Event, P], None]:
        _handlers[payload_class].append(handler)
        return handler

    return register


def projects_together(payload_class: type[P]) -> Callable[[Callable[[list[tuple[Event, P]]], None]], Any]:
    """For a type of which thousands come at once. Its handler takes events in a row that have different subjects."""

    def register(handler: Callable[[list[tuple[Event, P]]], None]) -> Any:
        _joint_handlers[payload_class].append(handler)
        return handler

    return register


def project_all(events: Iterable[tuple[Event, Payload]]) -> None:
    for group in _in_groups(events):
        for payload_class in reversed(type(group[0][1]).__mro__):
            for joint_handler in _joint_handlers.get(payload_class, ()):
                joint_handler(group)
            for handler, (event, payload) in product(_handlers.get(payload_class, ()), group):
                handler(event, payload)


def _in_groups(events: Iterable[tuple[Event, Payload]]) -> Iterator[list[tuple[Event, Payload]]]:
    for payload_class, alike in groupby(events, lambda each: type(each[1])):
        group: dict[str, tuple[Event, Payload]] = {}
        for event, payload in alike:
            if event.subject in group or len(group) == (_LARGEST_GROUP if payload_class in _joint_handlers else 1):
                yield list(group.values())
                group = {}
            group[event.subject] = event, payload
        yield list(group.values())


def projection_models() -> list[type[Projection]]:
    return [model for model in apps.get_models() if issubclass(model, Projection)]
