from collections.abc import Sequence
from typing import Any

from django.db.models import prefetch_related_objects
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from administration.accounts import confirming, managing, tokens
from administration.accounts.administering import (
    CHANGES,
    AccountFilter,
    change_account,
    roles_of,
    send_password_link,
    unconfirmed_changes_of,
)
from administration.accounts.families import UnknownFamilyError
from administration.accounts.models import ApiToken, UnconfirmedChange, User
from administration.accounts.roles import Role
from administration.ledger.requests import act_of
from administration.web.access import ForbiddenError, Power, Rule, require
from administration.web.api import Reasoned, valid


class RoleSerializer(serializers.Serializer):
    role = serializers.ChoiceField(Role.choices)
    family = serializers.CharField(default="", allow_blank=True, help_text="Empty for all.")


class RoleChangeSerializer(Reasoned, RoleSerializer):
    pass


class GrantSerializer(RoleChangeSerializer):
    new_family = serializers.BooleanField(default=False, help_text="Grant it though no index belongs to the family.")


class UnconfirmedChangeSerializer(serializers.ModelSerializer):
    old = serializers.CharField(allow_blank=True)
    new = serializers.CharField(allow_blank=True)

    class Meta:
        model = UnconfirmedChange
        fields = ["position", "account", "change", "old", "new", "controllers", "suspends_votes", "actor", "changed_at"]


class ConfirmationSerializer(Reasoned):
    version = serializers.IntegerField(help_text="The position of the last unconfirmed change that was reviewed.")


class TokenSerializer(serializers.ModelSerializer):
    status = serializers.CharField()
    family = serializers.CharField(allow_blank=True)

    class Meta:
        model = ApiToken
        fields = ["id", "name", "scope", "family", "created_at", "expires_at", "status"]


class AccountSerializer(serializers.Serializer):
    name = serializers.CharField(source="username")
    email = serializers.CharField(allow_blank=True)
    is_active = serializers.BooleanField()
    is_superuser = serializers.BooleanField()
    last_login = serializers.DateTimeField(allow_null=True)
    roles = RoleSerializer(many=True)
    tokens = TokenSerializer(many=True)
    unconfirmed_changes = UnconfirmedChangeSerializer(many=True)


class EmailSerializer(serializers.Serializer):
    email = serializers.EmailField()


class EmailChangeSerializer(EmailSerializer):
    reason = serializers.CharField(default="", allow_blank=True)


class NewAccountSerializer(EmailSerializer):
    name = serializers.CharField(max_length=150)


class AccountChangeSerializer(serializers.Serializer):
    change = serializers.ChoiceField(CHANGES)
    reason = serializers.CharField(default="", allow_blank=True)


class TokenChoiceSerializer(serializers.Serializer):
    token = serializers.IntegerField(min_value=1, max_value=2**62)


def _described(users: Sequence[Any]) -> Any:
    prefetch_related_objects(users, "tokens")
    listed = User.objects.filter(pk__in=[user.pk for user in users])
    held, waiting = roles_of(listed), unconfirmed_changes_of(listed)
    for user in users:
        user.roles, user.unconfirmed_changes = held.get(user.username, []), waiting.get(user.username, [])
    return AccountSerializer(users, many=True).data


class AccountViewSet(viewsets.GenericViewSet):
    queryset, serializer_class, filterset_class = User.objects.all(), AccountSerializer, AccountFilter
    ordering, rule = "username", Rule(Power.SEE_ACCOUNTS, Power.MANAGE_ACCOUNTS)
    lookup_url_kwarg, lookup_field, lookup_value_regex = "name", "username", "[^/]+"

    def list(self, request: Request) -> Response:
        return self.get_paginated_response(
            _described(self.paginate_queryset(self.filter_queryset(self.queryset)) or [])
        )

    def retrieve(self, request: Request, name: str) -> Response:
        return Response(_described([User.named(name)])[0])

    @extend_schema(request=NewAccountSerializer, responses={201: AccountSerializer})
    def create(self, request: Request) -> Response:
        """A link to set its password is emailed to it."""
        data = valid(NewAccountSerializer, request.data)
        send_password_link(request, user := managing.create(data["name"], data["email"], act_of(request)))
        return Response(_described([user])[0], status=201)

    @extend_schema(request=GrantSerializer)
    @action(detail=True, methods=["post"])
    def grant(self, request: Request, name: str) -> Response:
        data = valid(GrantSerializer, request.data)
        try:
            managing.grant(name, data["role"], data["family"], act_of(request, data["reason"]), data["new_family"])
        except UnknownFamilyError as error:
            raise UnknownFamilyError(f"{error} To grant the role all the same, send new_family as true.") from None
        return self.retrieve(request, name)

    @extend_schema(request=RoleChangeSerializer)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, name: str) -> Response:
        data = valid(RoleChangeSerializer, request.data)
        managing.revoke(name, data["role"], data["family"], act_of(request, data["reason"]))
        return self.retrieve(request, name)

    @extend_schema(request=ConfirmationSerializer)
    @action(detail=True, methods=["post"], rule=Rule(Power.SEE_ACCOUNTS, Power.SEE_ACCOUNTS))
    def confirm(self, request: Request, name: str) -> Response:
        """Confirm that the account is in its owner's hands. The reason says how you checked."""
        require(request, Power.SEE_ACCOUNTS)
        data = valid(ConfirmationSerializer, request.data)
        confirming.confirm(name, act_of(request, data["reason"]), data["version"])
        return self.retrieve(request, name)

    @extend_schema(request=EmailChangeSerializer)
    @action(detail=True, methods=["post"])
    def email(self, request: Request, name: str) -> Response:
        """The old address is warned, and the account's votes are suspended until a different person confirms it."""
        data = valid(EmailChangeSerializer, request.data)
        managing.set_email(name, data["email"], act_of(request, data["reason"]))
        return self.retrieve(request, name)

    @extend_schema(request=AccountChangeSerializer)
    @action(detail=True, methods=["post"])
    def change(self, request: Request, name: str) -> Response:
        data = valid(AccountChangeSerializer, request.data)
        change_account(request, name, data["change"], data["reason"])
        return self.retrieve(request, name)

    @extend_schema(request=TokenChoiceSerializer)
    @action(detail=True, methods=["post"], url_path="revoke-token")
    def revoke_token(self, request: Request, name: str) -> Response:
        tokens.revoke(User.named(name), valid(TokenChoiceSerializer, request.data)["token"])
        return self.retrieve(request, name)


class MeView(generics.GenericAPIView):
    rule = Rule(Power.ACCOUNT, Power.ACCOUNT)

    @extend_schema(responses=AccountSerializer)
    def get(self, request: Request) -> Response:
        return Response(_described([User.named(request.user.get_username())])[0])


class NewTokenSerializer(serializers.Serializer):
    name = serializers.CharField(max_length=100)
    scope = serializers.ChoiceField(ApiToken.Scope.choices)
    family = serializers.SlugField(max_length=64, default="", allow_blank=True)
    days = serializers.IntegerField(min_value=1, max_value=tokens.LONGEST_LIFE_DAYS, default=90)


class SecretSerializer(serializers.Serializer):
    secret = serializers.CharField(help_text="It cannot be shown again.")


class NewTokenView(generics.GenericAPIView):
    rule, answers_with_a_secret = Rule(Power.ACCOUNT, Power.ACCOUNT), True

    @extend_schema(request=NewTokenSerializer, responses={201: SecretSerializer})
    def post(self, request: Request) -> Response:
        """It needs a login: a token could otherwise outlive itself, or widen its own reach."""
        if request.auth:
            raise ForbiddenError("A token cannot issue tokens")
        data = valid(NewTokenSerializer, request.data)
        return Response({"secret": tokens.issue(User.named(request.user.get_username()), **data)}, status=201)


class RevokeTokenView(MeView):
    http_method_names = ["post", "options"]

    @extend_schema(request=TokenChoiceSerializer, responses=AccountSerializer)
    def post(self, request: Request) -> Response:
        tokens.revoke(User.named(request.user.get_username()), valid(TokenChoiceSerializer, request.data)["token"])
        return self.get(request)


router = SimpleRouter()
router.register("accounts", AccountViewSet, "api-account")
urlpatterns = [
    *router.urls,
    path("me/", MeView.as_view(), name="api-me"),
    path("me/tokens/", NewTokenView.as_view(), name="api-new-token"),
    path("me/revoke-token/", RevokeTokenView.as_view(), name="api-revoke-my-token"),
]
