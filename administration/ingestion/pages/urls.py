from administration.ingestion.pages import choices, entries, findings, sources, upload
from administration.web.access import Power
from administration.web.pages import page

urlpatterns = [
    page("choices/", choices.choices, "choices", Power.INSPECT),
    page("choices/<int:position>/", choices.choice, "choice", Power.INSPECT, Power.OPERATE),
    page(
        "indices/<slug:index_id>/rebalance/", entries.extraordinary_rebalance, "extraordinary-rebalance", Power.OPERATE
    ),
    page("actions/", entries.actions, "actions", Power.INSPECT),
    page("actions/announce/", entries.announce, "announce-action", Power.OPERATE),
    page("actions/amend/", entries.amend, "amend-action", Power.OPERATE),
    page("actions/cancel/", entries.cancel, "cancel-action", Power.OPERATE),
    page("closures/", entries.closures, "closures", Power.INSPECT),
    page("closures/announce/", entries.announce_closure, "announce-closure", Power.OPERATE),
    page("findings/", findings.findings, "findings", Power.INSPECT),
    page("findings/<slug:finding_id>/", findings.finding, "finding", Power.INSPECT, Power.OPERATE),
    page("loads/<int:position>/withdraw/", findings.withdraw, "withdraw", Power.OPERATE),
    page("sources/", sources.sources, "sources", Power.INSPECT),
    page("sources/edit/", sources.edit, "edit-source", Power.OPERATE),
    page("upload/", upload.upload, "upload", Power.OPERATE),
]
