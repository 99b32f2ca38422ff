class IndexLedgerError(Exception):
    """A failure whose message names its cause and can be shown to a user as it is."""


class DefinitionError(IndexLedgerError):
    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = list(problems)


class CalculationError(IndexLedgerError):
    """The rules cannot give a level from this data."""


class MissingDataError(CalculationError):
    pass
