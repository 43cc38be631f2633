"""Errors whose message is written for the user: it names the cause and, where there is one, the remedy."""

from collections.abc import Iterable, Mapping
from typing import Any


class IsoplethError(ValueError):
    """The input cannot be used as it is."""


class NotFoundError(IsoplethError):
    """The thing asked for does not exist."""


class ConflictError(IsoplethError):
    """The request is well formed, but not possible in the present state."""


class UnauthorizedError(IsoplethError):
    """The caller is not signed in."""


class ForbiddenError(IsoplethError):
    """The caller is known, but may not do this."""


class TooLargeError(IsoplethError):
    """A request is over a size limit."""


class TooManyRequestsError(IsoplethError):
    def __init__(self, message: str, retry_after: float) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class NotYetError(IsoplethError):
    """The same request will work once a person has done something, so the caller should keep trying."""


class AmbiguityError(IsoplethError):
    """A file can be read in more than one way. Setting `option` to one of `choices` (value: meaning) settles it."""

    def __init__(self, message: str, option: str, choices: Mapping[str, str]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = dict(choices)


def explain(problems: Iterable[Mapping[str, Any]]) -> str:
    """Turn pydantic's list of validation errors into one line."""
    lines = []
    for problem in list(problems)[:5]:
        where = ".".join(str(part) for part in problem["loc"] if part != "body")
        message = problem["msg"].removeprefix("Value error, ")
        lines.append(f"{where}: {message}" if where else message)
    # The offending text is quoted, and may hold half a surrogate pair, which no response can encode.
    return "; ".join(lines).encode(errors="replace").decode()
