from datetime import date

from django.urls import register_converter

from administration.indices.pages import (
    composition,
    defining,
    entries,
    findings,
    index,
    level,
    records,
    runs,
    sources,
    upload,
)
from administration.web.pages import page


class DayConverter:
    regex = "[0-9]{4}-[0-9]{2}-[0-9]{2}"

    def to_python(self, value: str) -> date:
        return date.fromisoformat(value)

    def to_url(self, value: date | str) -> str:
        return str(value)


register_converter(DayConverter, "day")

urlpatterns = [
    page("indices/", index.indices, "indices"),
    page("indices/<slug:index_id>/", index.levels, "index"),
    page("indices/<slug:index_id>/levels.csv", index.levels_csv, "levels-csv"),
    page("indices/<slug:index_id>/levels/<day:day>/", level.level, "level"),
    page("indices/<slug:index_id>/methodology/", index.methodology, "methodology"),
    page("indices/<slug:index_id>/history/", runs.history, "history"),
    page("indices/<slug:index_id>/calculate/", index.calculate, "calculate"),
    page("indices/<slug:index_id>/go-live/", defining.go_live, "go-live"),
    page("indices/<slug:index_id>/composition/", composition.composition, "composition"),
    page("indices/<slug:index_id>/composition.csv", composition.composition_csv, "composition-csv"),
    page("indices/<slug:index_id>/adjustments/", records.adjustments, "adjustments"),
    page("indices/<slug:index_id>/selections/", records.selections, "selections"),
    page("indices/<slug:index_id>/schedule/", records.schedule, "schedule"),
    page("indices/<slug:index_id>/rebalance/", entries.extraordinary_rebalance, "extraordinary-rebalance"),
    page("actions/", entries.actions, "actions"),
    page("actions/announce/", entries.announce, "announce-action"),
    page("actions/amend/", entries.amend, "amend-action"),
    page("actions/cancel/", entries.cancel, "cancel-action"),
    page("closures/", entries.closures, "closures"),
    page("closures/announce/", entries.announce_closure, "announce-closure"),
    page("findings/", findings.findings, "findings"),
    page("findings/<slug:finding_id>/", findings.finding, "finding"),
    page("loads/<int:position>/withdraw/", findings.withdraw, "withdraw"),
    page("sources/", sources.sources, "sources"),
    page("sources/edit/", sources.edit, "edit-source"),
    page("define/", defining.define, "define"),
    page("runs/", runs.runs, "runs"),
    page("runs/<int:position>/", runs.run, "run"),
    page("upload/", upload.upload, "upload"),
]
