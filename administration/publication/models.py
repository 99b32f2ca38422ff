from django.contrib.postgres.fields import ArrayField
from django.db import models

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
