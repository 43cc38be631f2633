"""The words in which a reader accounts for what it did not use, and for a file that it could not."""

import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from shapely.errors import ShapelyError

from isopleth.errors import IsoplethError

_MOST_LISTED = 12
_UNPRINTABLE = re.compile("[\0\ud800-\udfff]")
# What code raises when a file's structure is not what its format promises.
MALFORMED = (
    *(ArithmeticError, AssertionError, AttributeError, EOFError, LookupError, MemoryError, RuntimeError),
    *(TypeError, ValueError, ShapelyError, struct.error, zlib.error),
)


def count_lines(lines: Sequence[int], noun: str = "line") -> str:
    """How a warning points at rows: "Line 7", or "3 rows, from line 7 on,"."""
    if len(lines) == 1:
        return f"{noun.capitalize()} {lines[0]}"
    return f"{len(lines):,} {'row' if noun == 'line' else noun}s, from {noun} {min(lines)} on,"


def left_out(lines: Sequence[int], reason: str, noun: str = "line") -> list[str]:
    """The warning for rows that became no sample, if there are any. `reason` is in the past tense."""
    if not len(lines):
        return []
    return [f"{count_lines(lines, noun)} {reason} and {'was' if len(lines) == 1 else 'were'} left out."]


def counted(count: int, noun: str) -> str:
    """As in "1 point" and "2 points"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(names: Iterable[str]) -> str:
    """Quoted names with commas between, and of a long list only the first."""
    quoted = [repr(name) for name in names]
    more = f" and {len(quoted) - _MOST_LISTED:,} more" if len(quoted) > _MOST_LISTED else ""
    return ", ".join(quoted[:_MOST_LISTED]) + more


def tally(kinds: Counter[str]) -> str:
    """As in "GSV (120), VTG (40)"."""
    return ", ".join(f"{printable(kind)} ({count:,})" for kind, count in kinds.most_common())


def printable(text: str) -> str:
    """Without the characters that neither a database nor a response can hold."""
    return _UNPRINTABLE.sub("", text)


@contextmanager
def damaged(what: str, *also: type[BaseException]) -> Iterator[None]:
    """Turns whatever a broken structure makes a reader or its library raise into an error for the user."""
    try:
        yield
    except IsoplethError:
        raise
    except (*MALFORMED, *also) as error:
        detail = f"{error} is missing" if isinstance(error, KeyError) else str(error) or "it ends too soon"
        raise IsoplethError(
            f"{what} is damaged or cut short ({printable(detail)[:200].rstrip('.')}). Export or copy it again."
        ) from None
