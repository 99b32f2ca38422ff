"""API tokens, and the ways in which an API request can say who it is."""

import secrets
from datetime import timedelta
from hashlib import sha256
from typing import Any

from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, exceptions

from administration.accounts.models import ApiToken, User
from administration.ledger.errors import NotFoundError
from administration.web.access import second_factor_due

LONGEST_LIFE_DAYS = 366


def issue(user: User, name: str, scope: str, days: int, family: str = "") -> str:
    """The secret, which cannot be shown again."""
    secret = f"ilt_{secrets.token_urlsafe(32)}"
    expires_at = timezone.now() + timedelta(days=min(days, LONGEST_LIFE_DAYS))
    user.tokens.create(name=name, sha256=_hashed(secret), scope=scope, family=family, expires_at=expires_at)
    return secret


def revoke(user: User, token_id: int) -> None:
    if not user.tokens.filter(pk=token_id, revoked_at=None).update(revoked_at=timezone.now()):
        raise NotFoundError(f"{user.username} has no token {token_id} to revoke")


def _hashed(secret: str) -> str:
    return sha256(secret.encode()).hexdigest()  # It is random and long, so a slow hash would add nothing.


class TokenAuthentication(authentication.TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, ApiToken]:
        token = ApiToken.objects.select_related("user").filter(sha256=_hashed(key), user__is_active=True).first()
        if token is None or token.status != "active":
            raise exceptions.AuthenticationFailed(f"The token is {token.status if token else 'not known'}.")
        token.user.only_family = token.family
        return token.user, token

    def authenticate(self, request: Any) -> tuple[User, ApiToken] | None:
        found = super().authenticate(request)
        if found and found[1].scope == ApiToken.Scope.READ and request.method not in ("GET", "HEAD", "OPTIONS"):
            raise exceptions.PermissionDenied("The token can only read.")
        return found


class PasswordAuthentication(authentication.BasicAuthentication):
    def authenticate_credentials(self, userid: str, password: str, request: Any = None) -> tuple[Any, None]:
        user, _ = super().authenticate_credentials(userid, password, request)
        if second_factor_due(user):
            raise exceptions.AuthenticationFailed("A password alone is not enough for this account; use an API token.")
        return user, None


class SessionAuthentication(authentication.SessionAuthentication):
    def authenticate(self, request: Any) -> tuple[Any, None] | None:
        found = super().authenticate(request)
        return found if found and (found[0].is_verified() or not second_factor_due(found[0])) else None


class _TokenScheme(OpenApiAuthenticationExtension):
    target_class, name, priority = TokenAuthentication, "token", 1

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class _SessionScheme(OpenApiAuthenticationExtension):
    target_class, name, priority = SessionAuthentication, "session", 1

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "apiKey", "in": "cookie", "name": "sessionid"}


class _PasswordScheme(OpenApiAuthenticationExtension):
    target_class, name, priority = PasswordAuthentication, "password", 1

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "basic"}
