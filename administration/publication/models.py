from django.contrib.postgres.fields import ArrayField
from django.db import models

from administration.indices.models import Index
from administration.ledger.projecting import Projection


class Notice(Projection):
    position = models.BigIntegerField(primary_key=True)
    kind = models.CharField(max_length=32)
    indices = ArrayField(models.CharField(max_length=64))
    title = models.TextField()
    text = models.TextField()
    published_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.title


class UnsentNotice(models.Model):
    """One that is still to be emailed."""

    position = models.BigIntegerField(primary_key=True)

    def __str__(self) -> str:
        return f"Notice {self.position}"


class FileIssue(Projection):
    position = models.BigIntegerField(primary_key=True)
    index = models.ForeignKey(Index, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False)
    day = models.DateField()
    version = models.PositiveIntegerField()
    hashes = models.JSONField()
    remark = models.TextField()
    issued_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["index", "day", "version"], name="one_issue_of_a_version")]

    def __str__(self) -> str:
        return f"Version {self.version} of the files of {self.index_id} on {self.day}"

    @property
    def folder(self) -> str:
        return f"{self.index_id}/{self.day}/v{self.version}"

    @property
    def table_hashes(self) -> dict[str, str]:
        return {name: digest for name, digest in self.hashes.items() if name.endswith(".csv")}


class PublicIndex(Projection):
    index = models.OneToOneField(Index, models.DO_NOTHING, primary_key=True, related_name="public", db_constraint=False)

    def __str__(self) -> str:
        return self.index_id
