from django.db import models

from administration.web.access import Power


class Role(models.TextChoices):
    OPERATIONS = "operations"
    COMMITTEE_MEMBER = "committee-member", "Committee member"
    COMPLIANCE = "compliance"
    SUBMITTER = "submitter", "Selection party submitter"
    APPROVER = "approver", "Selection party approver"
    DATA_CLIENT = "data-client", "Data client"
    ACCOUNT_ADMINISTRATOR = "account-administrator", "Account administrator"


_INSIDER = {Power.VIEW, Power.VIEW_DRAFTS, Power.FOLLOW_PROPOSALS}
_STAFF = _INSIDER | {Power.INSPECT, Power.FOLLOW_SELECTIONS, Power.FOLLOW_CASES}
_PARTY = _INSIDER | {Power.FOLLOW_SELECTIONS, Power.CORRESPOND}

POWERS: dict[str, set[Power]] = {
    Role.OPERATIONS: _STAFF | {Power.OPERATE, Power.CORRESPOND},
    Role.COMMITTEE_MEMBER: _INSIDER | {Power.SIT, Power.FOLLOW_CASES},
    Role.COMPLIANCE: _STAFF | {Power.OVERSEE, Power.SEE_ACCOUNTS},
    Role.SUBMITTER: _PARTY | {Power.SUBMIT},
    Role.APPROVER: _PARTY | {Power.APPROVE_SELECTIONS},
    Role.DATA_CLIENT: {Power.VIEW},
    Role.ACCOUNT_ADMINISTRATOR: {Power.SEE_ACCOUNTS, Power.MANAGE_ACCOUNTS},
}
PARTY_ROLES = (Role.SUBMITTER, Role.APPROVER)
# Those with a say in an index.
DECIDING_ROLES = (Role.OPERATIONS, Role.COMMITTEE_MEMBER, Role.COMPLIANCE, *PARTY_ROLES)
# For the first account of an installation. A superuser is no selection party, and sits on no committee.
SUPERUSER_ROLES = (Role.OPERATIONS, Role.COMPLIANCE, Role.ACCOUNT_ADMINISTRATOR)
