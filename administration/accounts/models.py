from django.contrib.auth.models import AbstractUser


class User(AbstractUser):
    """An account. Its name is the actor of its events, so it is deactivated rather than deleted."""
