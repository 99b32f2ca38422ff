class IndexLedgerError(Exception):
    """A failure whose message names its cause and can be shown to a user as it is."""

    code = "refused"  # for programs

    def details(self) -> list[dict[str, object]]:
        return []


class DefinitionError(IndexLedgerError):
    code = "bad_definition"

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = list(problems)

    def details(self) -> list[dict[str, object]]:
        return [{"cause": problem} for problem in self.problems]


class CalculationError(IndexLedgerError):
    """The rules cannot give a level from this data."""


class MissingDataError(CalculationError):
    pass
