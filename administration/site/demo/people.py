"""An account for each role, and something for them to decide."""

import pandas as pd
from django.utils import timezone

from administration.accounts import managing
from administration.accounts.models import User
from administration.accounts.roles import PARTY_ROLES, Role
from administration.ledger.log import Act, writing
from administration.marketdata.readers.options import Options
from administration.site.demo.cases import describe
from administration.site.demo.market import LAST_DAY
from administration.site.demo.stocks import GLOBAL
from governance.approvals.committees import form_committee
from governance.approvals.models import Committee
from governance.lifecycle.going_live import propose_going_live
from governance.selection import submitting
from governance.selection.checking import check
from governance.selection.deadlines import record_list_review
from governance.selection.family import Family
from governance.selection.models import Submission

_FAMILY = "lloyd"
_SETTING_UP = Act("system:demo", "Demonstration")
_SOUND_COMPANY = {
    "security_type": "common stock",
    "regulated_exchange": "yes",
    "sector": "Industrials",
    "industry": "Industrial Machinery",
    "revenue": 25_000,
    "market_cap": 40_000,
    "operating_margin": 18,
    "lowest_ebitda": 900,
    "roi": 14,
    "debt_to_ebitda": 1.1,
    "margin_of_safety": 22,
    "beta": 1,
    **dict.fromkeys(["business_stability", "binary_risk", "accounting_risk", "disruption_risk", "criticality"], 4),
    **dict.fromkeys(["macro", "market", "moat", "management", "balance_sheet"], 3),
}


def create_accounts(password: str) -> None:
    for name, role in [*zip(Role.values, Role.values, strict=True), ("second-operations", Role.OPERATIONS.value)]:
        if not User.objects.filter(username=name).exists():
            with writing():
                managing.create(name, f"{name}@example.invalid", _SETTING_UP, password)
                managing.grant(name, role, _FAMILY if role in PARTY_ROLES else "", _SETTING_UP)


def form_the_committee() -> None:
    if not Committee.objects.exists():
        form_committee("Oversight Committee", "", [Role.COMMITTEE_MEMBER.value], 1, Act("compliance", "Demonstration"))


def leave_work_waiting() -> None:
    if not Submission.objects.exists():
        with writing():
            describe("ftse-carrefour")
            propose_going_live("ftse-carrefour", LAST_DAY, Act("operations", "A bank wants to issue on it"))
            _submit_a_selection()
            for name in (family := Family.named(_FAMILY)).mandate.lists:
                record_list_review(family, name, Act("operations", "The list still stands"))


def _submit_a_selection() -> None:
    """One member leaves on its scores, and a newcomer takes its place."""
    family = Family.named(_FAMILY)
    rebalance = next(each for each in family.open_selections() if family.close_of(each.selection_day) > timezone.now())
    members = family.standing(rebalance).targets
    rows = [
        {"instrument": name, "weight": weight, "group": "low", **_SOUND_COMPANY} for name, weight in members.items()
    ]
    rows[0] |= {"weight": 0, "margin_of_safety": -40}
    rows.append({"instrument": min(set(GLOBAL) - set(members)), "weight": 0.03, **_SOUND_COMPANY})
    table = pd.DataFrame(rows).assign(domicile=lambda table: table["instrument"].str[:2])
    checked = check(family, rebalance, table.to_csv(index=False).encode(), "selection.csv", Options())
    submitting.submit(family, checked, Act(Role.SUBMITTER.value))
