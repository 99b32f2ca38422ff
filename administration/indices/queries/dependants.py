"""Which running indices stand on others."""

from collections.abc import Collection

from administration.indices.models import Index


def running_indices() -> dict[str, Index]:
    return {
        each.id: each
        for each in Index.objects.filter(stage__in=Index.RUNNING).select_related("current_definition", "last_run")
    }


def with_dependants(names: Collection[str], running: dict[str, Index]) -> set[str]:
    """Return those of `names` that are running, with every running index that stands on them at any depth."""
    group = running.keys() & names
    while more := {name for name, index in running.items() if not group.isdisjoint(index.underlyings)} - group:
        group |= more
    return group
