from collections.abc import Callable, Sequence
from typing import Any

from django.db.models import prefetch_related_objects
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from administration.accounts import managing, tokens
from administration.accounts.administering import CHANGES, AccountFilter, change_account, roles_of, send_password_link
from administration.accounts.models import ApiToken, User
from administration.accounts.roles import Role
from administration.ledger.log import Act
from administration.ledger.requests import act_of
from administration.web.access import ForbiddenError, Power, Rule
from administration.web.api import Reasoned, valid


class RoleSerializer(serializers.Serializer):
    role = serializers.ChoiceField(Role.choices)
    family = serializers.CharField(default="", allow_blank=True, help_text="Empty for all.")


class RoleChangeSerializer(Reasoned, RoleSerializer):
    pass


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


class EmailSerializer(serializers.Serializer):
    email = serializers.EmailField()


class NewAccountSerializer(EmailSerializer):
    name = serializers.CharField(max_length=150)


class AccountChangeSerializer(serializers.Serializer):
    change = serializers.ChoiceField(CHANGES)


class TokenChoiceSerializer(serializers.Serializer):
    token = serializers.IntegerField(min_value=1, max_value=2**62)


def _described(users: Sequence[Any]) -> Any:
    prefetch_related_objects(users, "tokens")
    held = roles_of(User.objects.filter(pk__in=[user.pk for user in users]))
    for user in users:
        user.roles = held.get(user.username, [])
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

    @extend_schema(request=RoleChangeSerializer)
    @action(detail=True, methods=["post"])
    def grant(self, request: Request, name: str) -> Response:
        return self._change_role(managing.grant, name)

    @extend_schema(request=RoleChangeSerializer)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, name: str) -> Response:
        return self._change_role(managing.revoke, name)

    @extend_schema(request=EmailSerializer)
    @action(detail=True, methods=["post"])
    def email(self, request: Request, name: str) -> Response:
        managing.set_email(name, valid(EmailSerializer, request.data)["email"], act_of(request))
        return self.retrieve(request, name)

    @extend_schema(request=AccountChangeSerializer)
    @action(detail=True, methods=["post"])
    def change(self, request: Request, name: str) -> Response:
        change_account(request, name, valid(AccountChangeSerializer, request.data)["change"])
        return self.retrieve(request, name)

    @extend_schema(request=TokenChoiceSerializer)
    @action(detail=True, methods=["post"], url_path="revoke-token")
    def revoke_token(self, request: Request, name: str) -> Response:
        tokens.revoke(User.named(name), valid(TokenChoiceSerializer, request.data)["token"])
        return self.retrieve(request, name)

    def _change_role(self, change: Callable[[str, str, str, Act], None], name: str) -> Response:
        data = valid(RoleChangeSerializer, self.request.data)
        change(name, data["role"], data["family"], act_of(self.request, data["reason"]))
        return self.retrieve(self.request, name)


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
