from collections.abc import Iterable
from typing import NamedTuple

from calculation.errors import IndexLedgerError


class Problem(NamedTuple):
    file: str
    line: int | None
    cause: str

    def __str__(self) -> str:
        return f"{self.file}{f', line {self.line}' if self.line else ''}: {self.cause}"


class BadDataError(IndexLedgerError):
    """Everything that is wrong with one or more files."""

    code = "bad_data"

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = sorted(problems, key=lambda problem: (problem.file, problem.line or 0))
        super().__init__("\n".join(map(str, self.problems)))

    def details(self) -> list[dict[str, object]]:
        return [problem._asdict() for problem in self.problems]


class UnreadableError(Exception):
    """Why a whole file cannot be read. The reader adds the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line
