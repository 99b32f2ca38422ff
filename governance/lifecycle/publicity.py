"""Giving a live index a public page, and taking it down."""

from typing import Any

from administration.indices.models import Index
from administration.ledger.log import Act
from administration.publication.models import PublicIndex
from administration.publication.public import set_public
from governance.cases.steps import IndexStep


class MakePublic(IndexStep):
    name, title, is_public = "make-public", "Give it a public page", True
    introduction = "Anybody can then read its closing levels, notices, benchmark statement and definition."

    @classmethod
    def applies(cls, target: Index) -> bool:
        return not target.is_draft and PublicIndex.objects.filter(index=target).exists() != cls.is_public

    def perform(self, data: dict[str, Any], act: Act) -> str:
        set_public(self.target.id, self.is_public, act)
        return self.back


class MakePrivate(MakePublic):
    name, title, is_public = "make-private", "Take its public page down", False
    introduction = "From now on, only accounts see it."
