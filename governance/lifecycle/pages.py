from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from administration.indices.pages.frame import crumbs_to
from administration.indices.visibility import index_for
from administration.ledger.requests import act_of
from administration.web.access import Power
from administration.web.pages import DayField, ReasonForm, page, render_page, submit
from governance.lifecycle.going_live import propose_going_live


class GoLiveForm(ReasonForm):
    live_date = DayField(help_text="Earlier levels are marked as back-tested.")
    field_order = ["live_date"]


def go_live(request: HttpRequest, index_id: str) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        return redirect(
            "proposal", propose_going_live(index_id, data.get("live_date"), act_of(request, data["reason"])).position
        )

    index, form = index_for(request, index_id), GoLiveForm.of(request)
    if index.live_date:
        del form.fields["live_date"]
    introduction = (
        f"The committee decides. Once {index.name} is live, its definition is fixed and its published levels stand."
    )
    context = {"form": form, "introduction": introduction, "button": "Propose it"}
    return submit(request, form, record) or render_page(
        request, "web/form.html", "Go live", crumbs_to(index), 200, **context
    )


urlpatterns = [
    page("indices/<slug:index_id>/go-live/", go_live, "go-live", Power.OPERATE),
]
