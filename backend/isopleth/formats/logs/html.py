"""Tables in an HTML page, as In-Situ's VuSitu exports its logs. Nothing that the page links to is opened."""

from html.parser import HTMLParser

from isopleth.errors import IsoplethError
from isopleth.formats.account import damaged
from isopleth.formats.blocks import tabulate
from isopleth.formats.headers import Row
from isopleth.formats.table import Table, require_room


def read_html(text: str, warnings: list[str]) -> Table:
    """The rows of all the page's tables, sorted into headers, samples and notes as those of a CSV file are."""
    page = _Page()
    with damaged("The HTML page"):
        page.feed(text)
        page.close()
    page.end_row()
    if not page.rows:
        raise IsoplethError(
            "This is an HTML page with no table in it. If it stands for a download, fetch the file itself."
        )
    return tabulate(iter(page.rows), warnings)


class _Page(HTMLParser):
    """HTML lets the end of a cell or a row go unmarked, so the start of the next ends it too."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._cells: list[list[str]] = []
        self._is_in_cell = False
        self._count = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("tr", "table"):
            self.end_row()
        elif tag in ("td", "th"):
            self._cells.append([])
            self._is_in_cell = True
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("tr", "table"):
            self.end_row()
        elif tag in ("td", "th"):
            self._is_in_cell = False

    def handle_data(self, data: str) -> None:
        if self._is_in_cell and self.cdata_elem is None:
            self._cells[-1].append(data)

    def end_row(self) -> None:
        cells = [" ".join("".join(pieces).split()) for pieces in self._cells]
        self._count += bool(cells)
        if any(cells):
            self.rows.append((self._count, cells))
            require_room(len(self.rows))
        self._cells, self._is_in_cell = [], False
