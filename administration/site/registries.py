"""The one place where the apps are added to each other's lists. Django calls `fill` once, at start-up."""

from administration.accounts.families import FAMILIES
from administration.closing.gate.runs import clear_run
from administration.indices.models import Index
from administration.indices.pages.frame import MORE_TABS
from administration.indices.runs.publishing import GATE
from administration.indices.visibility import subjects_of
from administration.ledger.visibility import SUBJECTS
from administration.publication.public import STATEMENTS
from administration.web.access import Power
from governance.approvals.acts import governed
from governance.cases import steps
from governance.cases.kinds import case_kind
from governance.corrections import case_display, deciding
from governance.corrections.notices import AnnounceReview
from governance.corrections.reopening import ReopenCorrection
from governance.disruption import declaring, measures
from governance.lifecycle import changes, consulting, going_live, publicity, standing_approval, suspending, terminating
from governance.oversight import complaints, reconciling, records
from governance.oversight.statement import statement_of
from governance.selection import reactions as selection

_TABS = (
    ("Next close", "close", Power.INSPECT, False),
    ("Intraday", "intraday", Power.VIEW, False),
    ("Notices", "index-notices", Power.VIEW, True),
    ("Files", "files", Power.VIEW, True),
    ("Statement", "statement", Power.VIEW, True),
    ("Oversight", "oversight", Power.FOLLOW_CASES, False),
)
# In the order in which pages offer them.
_STEPS = (
    steps.Remark,
    steps.SignOff,
    deciding.OpenCorrection,
    deciding.DismissCorrection,
    deciding.ProposeDecision,
    AnnounceReview,
    ReopenCorrection,
    declaring.Declare,
    declaring.Review,
    declaring.End,
    measures.Carry,
    measures.SetPrice,
    measures.CloseMarket,
    measures.Remove,
    measures.Postpone,
    measures.Withhold,
    consulting.Consult,
    consulting.Comment,
    consulting.Answer,
    consulting.Drop,
    changes.ProposeChange,
    changes.PutChange,
    records.WriteStatement,
    records.RecordReview,
    records.RecordMandate,
    records.RecordMinutes,
    going_live.ImportHistory,
    publicity.MakePublic,
    publicity.MakePrivate,
    standing_approval.GiveStandingApproval,
    standing_approval.EndStandingApproval,
    suspending.Suspend,
    suspending.Resume,
    terminating.ProposeTermination,
    terminating.PutTermination,
    complaints.Complain,
    complaints.Report,
    complaints.Assign,
    complaints.Conclude,
    reconciling.ExplainBreak,
)
_GOVERNED_ACTS = (
    selection.PartyApproval,
    selection.Acceptance,
    deciding.Correction,
    measures.Discretion,
    changes.Change,
    going_live.GoLive,
    standing_approval.Standing,
    suspending.Suspension,
    terminating.Termination,
)
_KINDS_OF_CASE = (
    case_display.CorrectionCase,
    declaring.DisruptionCase,
    changes.ChangeCase,
    terminating.TerminationCase,
    complaints.ComplaintCase,
    complaints.ReportCase,
    reconciling.BreakCase,
)


def fill() -> None:
    GATE[:] = [clear_run]
    MORE_TABS[:] = _TABS
    STATEMENTS[:] = [statement_of]
    SUBJECTS[:] = [subjects_of]
    FAMILIES[:] = [lambda: Index.objects.values_list("family", flat=True)]
    for step in _STEPS:
        steps.step(step)
    for act in _GOVERNED_ACTS:
        governed(act)
    for kind in _KINDS_OF_CASE:
        case_kind(kind)
