from datetime import date

from django.urls import register_converter

from administration.indices.pages import composition, defining, index, level, records, runs
from administration.web.access import Power
from administration.web.pages import page


class DayConverter:
    regex = "[0-9]{4}-[0-9]{2}-[0-9]{2}"

    def to_python(self, value: str) -> date:
        return date.fromisoformat(value)

    def to_url(self, value: date | str) -> str:
        return str(value)


register_converter(DayConverter, "day")

urlpatterns = [
    page("indices/", index.indices, "indices", Power.VIEW),
    page("indices/<slug:index_id>/", index.levels, "index", Power.VIEW),
    page("indices/<slug:index_id>/levels.csv", index.levels_csv, "levels-csv", Power.VIEW),
    page("indices/<slug:index_id>/levels/<day:day>/", level.level, "level", Power.VIEW),
    page("indices/<slug:index_id>/methodology/", index.methodology, "methodology", Power.VIEW),
    page("indices/<slug:index_id>/versions/", runs.versions, "versions", Power.INSPECT),
    page("indices/<slug:index_id>/history/", runs.history, "history", Power.VIEW),
    page("indices/<slug:index_id>/calculate/", index.calculate, "calculate", Power.OPERATE),
    page("indices/<slug:index_id>/composition/", composition.composition, "composition", Power.VIEW),
    page("indices/<slug:index_id>/composition.csv", composition.composition_csv, "composition-csv", Power.VIEW),
    page("indices/<slug:index_id>/adjustments/", records.adjustments, "adjustments", Power.VIEW),
    page("indices/<slug:index_id>/selections/", records.selections, "selections", Power.VIEW),
    page("indices/<slug:index_id>/schedule/", records.schedule, "schedule", Power.VIEW),
    page("define/", defining.define, "define", Power.OPERATE),
    page("runs/", runs.runs, "runs", Power.INSPECT),
    page("runs/<int:position>/", runs.run, "run", Power.INSPECT),
]
