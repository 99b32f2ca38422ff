from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.visibility import index_for
from administration.ledger.requests import act_of
from administration.web.access import Power, Rule
from administration.web.api import DayField, Reasoned, valid
from governance.approvals.api import ProposalSerializer
from governance.lifecycle.going_live import propose_going_live


class GoLiveSerializer(Reasoned):
    live_date = DayField(required=False, help_text="Where the definition has none.")


class GoLiveView(generics.GenericAPIView):
    rule = Rule(Power.OPERATE, Power.OPERATE)

    @extend_schema(request=GoLiveSerializer, responses={201: ProposalSerializer})
    def post(self, request: Request, index_id: str) -> Response:
        """Propose to the committee that the index goes live."""
        index, data = index_for(request, index_id), valid(GoLiveSerializer, request.data)
        proposal = propose_going_live(index.id, data.get("live_date"), act_of(request, data["reason"]))
        return Response(ProposalSerializer(proposal).data, status=201)


urlpatterns = [path("indices/<str:index_id>/go-live/", GoLiveView.as_view(), name="api-go-live")]
