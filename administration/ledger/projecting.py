"""Projections: tables that are derived from events, and from nothing else."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from django.apps import apps
from django.db import models

from administration.ledger.models import Event
from administration.ledger.payloads import P, Payload

_handlers: dict[type[Payload], list[Callable[[Event, Any], None]]] = defaultdict(list)


class Projection(models.Model):
    """A table that `rebuild` drops and restores. Its keys come from events, so that they come out the same."""

    class Meta:
        abstract = True


def projects(payload_class: type[P]) -> Callable[[Callable[[Event, P], None]], Callable[[Event, P], None]]:
    def register(handler: Callable[[Event, P], None]) -> Callable[[Event, P], None]:
        _handlers[payload_class].append(handler)
        return handler

    return register


def project(event: Event, payload: Payload) -> None:
    for payload_class in reversed(type(payload).__mro__):
        for handler in _handlers.get(payload_class, ()):
            handler(event, payload)


def projection_models() -> list[type[Projection]]:
    return [model for model in apps.get_models() if issubclass(model, Projection)]
