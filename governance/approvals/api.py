from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from administration.ledger.requests import act_of
from administration.web.access import ForbiddenError, Power, Rule, require
from administration.web.api import Reasoned, valid
from governance.approvals import committees, voting
from governance.approvals.filters import ProposalFilter, visible_committees, visible_conflicts
from governance.approvals.models import Committee, Conflict, Proposal, Vote


class VoteSerializer(serializers.ModelSerializer):
    class Meta:
        model = Vote
        exclude = ["proposal"]


class ProposalSerializer(serializers.ModelSerializer):
    votes = VoteSerializer(many=True)

    class Meta:
        model = Proposal
        exclude = ["barred"]


class BallotSerializer(Reasoned):
    version = serializers.IntegerField(help_text="The proposal's version that was reviewed.")
    approves = serializers.BooleanField()


class ProposalViewSet(viewsets.ReadOnlyModelViewSet):
    """Proposals, newest first."""

    queryset = Proposal.objects.none()
    serializer_class = ProposalSerializer
    filterset_class = ProposalFilter
    ordering = "-position"
    rule = Rule(Power.FOLLOW_PROPOSALS, Power.FOLLOW_PROPOSALS)

    def get_queryset(self) -> QuerySet[Proposal]:
        return voting.visible_proposals(self.request.user).prefetch_related("votes")

    @extend_schema(request=BallotSerializer, responses=ProposalSerializer)
    @action(detail=True, methods=["post"])
    def vote(self, request: Request, pk: str) -> Response:
        position, data = self.get_object().position, valid(BallotSerializer, request.data)
        return Response(
            ProposalSerializer(
                voting.vote(position, data["version"], data["approves"], act_of(request, data["reason"]))
            ).data
        )

    @extend_schema(request=Reasoned, responses=ProposalSerializer)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        if self.get_object().proposer != request.user.get_username():
            raise ForbiddenError("Only its proposer can withdraw a proposal")
        voting.withdraw(self.get_object().position, act_of(request, valid(Reasoned, request.data)["reason"]))
        return Response(ProposalSerializer(self.get_object()).data)


class CommitteeSerializer(serializers.Serializer):
    name = serializers.CharField(max_length=100)
    family = serializers.SlugField(max_length=64, default="", allow_blank=True)
    members = serializers.ListField(child=serializers.CharField())
    quorum = serializers.IntegerField(min_value=1)


class FormationSerializer(Reasoned, CommitteeSerializer):
    pass


class CommitteeViewSet(mixins.ListModelMixin, viewsets.GenericViewSet):
    queryset = Committee.objects.none()
    serializer_class = CommitteeSerializer
    ordering = "name"
    rule = Rule(Power.FOLLOW_PROPOSALS, Power.OVERSEE)

    def get_queryset(self) -> QuerySet[Committee]:
        return visible_committees(self.request)

    @extend_schema(request=FormationSerializer, responses={201: CommitteeSerializer})
    def create(self, request: Request) -> Response:
        data = valid(FormationSerializer, request.data)
        require(request, Power.OVERSEE, data["family"])
        formed = committees.form_committee(
            data["name"], data["family"], data["members"], data["quorum"], act_of(request, data["reason"])
        )
        return Response(CommitteeSerializer(formed).data, status=201)


class ConflictSerializer(serializers.ModelSerializer):
    class Meta:
        model = Conflict
        fields = ["position", "account", "family", "description", "declared_at", "ended_by"]


class DeclarationSerializer(Reasoned):
    family = serializers.SlugField(max_length=64, default="", allow_blank=True)


class ConflictViewSet(mixins.ListModelMixin, viewsets.GenericViewSet):
    queryset = Conflict.objects.none()
    serializer_class = ConflictSerializer
    ordering = "-position"
    rule = Rule(Power.FOLLOW_PROPOSALS, Power.FOLLOW_PROPOSALS)

    def get_queryset(self) -> QuerySet[Conflict]:
        return visible_conflicts(self.request)

    @extend_schema(request=DeclarationSerializer, responses={201: ConflictSerializer})
    def create(self, request: Request) -> Response:
        """Declare one's own conflict of interest. The reason describes it."""
        data = valid(DeclarationSerializer, request.data)
        return Response(
            ConflictSerializer(committees.declare_conflict(data["family"], act_of(request, data["reason"]))).data,
            status=201,
        )

    @extend_schema(request=Reasoned, responses=ConflictSerializer)
    @action(detail=True, methods=["post"], rule=Rule(Power.OVERSEE, Power.OVERSEE))
    def end(self, request: Request, pk: str) -> Response:
        committees.end_conflict(self.get_object().position, act_of(request, valid(Reasoned, request.data)["reason"]))
        return Response(ConflictSerializer(self.get_object()).data)


router = SimpleRouter()
router.register("proposals", ProposalViewSet, "api-proposal")
router.register("committees", CommitteeViewSet, "api-committee")
router.register("conflicts", ConflictViewSet, "api-conflict")
urlpatterns = router.urls
