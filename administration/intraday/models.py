from django.db import models

from administration.ledger.projecting import Projection


class Batch(Projection):
    """Where to find ticks or intraday levels."""

    position = models.BigIntegerField(primary_key=True)
    type = models.CharField(max_length=64)
    table = models.CharField(max_length=64)
    first_day = models.DateField()
    last_day = models.DateField(db_index=True)

    def __str__(self) -> str:
        return f"Batch {self.position}"


class Cycle(models.Model):
    """The levels of one moment, on their way to the ledger."""

    at = models.DateTimeField()
    position = models.BigIntegerField()
    levels = models.BinaryField()  # JSON: an index, day, level and opening position for each
    left_out = models.TextField(db_default="{}")  # JSON: a `LeftOut` for each day on which anything was in doubt

    def __str__(self) -> str:
        return f"Cycle at {self.at}"
