from django.db import models

from administration.ledger.projecting import Projection


class Record(Projection):
    position = models.BigIntegerField(primary_key=True)
    kind = models.CharField(max_length=32)
    family = models.CharField(max_length=64)
    index = models.CharField(max_length=64, db_index=True)
    title = models.TextField()
    text = models.TextField()
    content = models.JSONField()
    due = models.DateField(null=True)
    author = models.CharField(max_length=200)
    recorded_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.title
