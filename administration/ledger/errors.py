from calculation.errors import IndexLedgerError


class ConflictError(IndexLedgerError):
    """The request is well formed, but the ledger's present state rules it out."""

    code = "conflict"


class NotFoundError(IndexLedgerError):
    code = "not_found"


class TamperingError(IndexLedgerError):
    """What is stored is not what was written."""

    code = "tampering"


class HeldError(IndexLedgerError):
    """The work waits for somebody's decision."""

    code = "conflict"
