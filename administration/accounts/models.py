from functools import cached_property

from django.contrib.auth.models import AbstractUser
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.utils import timezone
from django_otp import user_has_device

from administration.accounts.roles import POWERS, SUPERUSER_ROLES, Role
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.models import Event
from administration.ledger.projecting import Projection
from administration.web.access import Power, Reach


class User(AbstractUser):
    """An account. Its name is the actor of its events, so it is deactivated rather than deleted."""

    is_staff = models.BooleanField(default=True)  # Django's word for who may log in to the pages.
    only_family = ""  # set for a request whose token is limited to one

    @classmethod
    def named(cls, name: str) -> "User":
        if (found := cls.objects.filter(username=name).first()) is None:
            raise NotFoundError(f"There is no account {name}")
        return found

    @cached_property
    def grants(self) -> list[tuple[str, str]]:
        """Each role, with its family or the empty text for all."""
        granted = Grant.objects.filter(account=self.username, revoked_at=None).order_by("position")
        return [*granted.values_list("role", "family"), *((role, "") for role in SUPERUSER_ROLES if self.is_superuser)]

    def reach(self, power: Power) -> Reach:
        families = {family for role, family in self.grants if self.is_active and power in POWERS[role]}
        reach = Reach("" in families, frozenset(families - {""}))
        if self.only_family:
            return Reach(False, frozenset([self.only_family] if reach.includes(self.only_family) else []))
        return reach

    @property
    def has_second_factor(self) -> bool:
        return user_has_device(self)


@receiver(pre_delete, sender=User)
def _keep_actors(instance: User, **_: object) -> None:
    if Event.objects.filter(actor=instance.username).exists():
        raise ConflictError(f"{instance.username} has acted, so it can only be deactivated")


class Grant(Projection):
    position = models.BigIntegerField(primary_key=True)
    account = models.CharField(max_length=150, db_index=True)
    role = models.CharField(max_length=32, choices=Role)
    family = models.CharField(max_length=64)
    revoked_at = models.BigIntegerField(null=True)

    def __str__(self) -> str:
        return f"{self.get_role_display()}{f' for {self.family}' if self.family else ''}"


class UnconfirmedChange(Projection):
    """A change by which somebody other than an account's owner could be using it."""

    position = models.BigIntegerField(primary_key=True)
    account = models.CharField(max_length=150, db_index=True)
    change = models.CharField(max_length=32)
    old = models.TextField()
    new = models.TextField()
    controllers = ArrayField(models.TextField())
    suspends_votes = models.BooleanField()
    actor = models.CharField(max_length=200)
    changed_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.account}: {self.change}"

    @property
    def gives_an_address(self) -> bool:
        return self.change in ("created", "email changed")


class ApiToken(models.Model):
    """Only its hash is kept. It can do no more than its account, and no more than its own scope."""

    class Scope(models.TextChoices):
        READ = "read", "Read only"
        WRITE = "write", "Read and write"

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    sha256 = models.CharField(max_length=64, unique=True)
    scope = models.CharField(max_length=8, choices=Scope)
    family = models.CharField(max_length=64)
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name

    @property
    def status(self) -> str:
        return "revoked" if self.revoked_at else "expired" if self.expires_at <= timezone.now() else "active"
