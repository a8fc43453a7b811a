"""The tables in a web page, or in Excel 2003's XML, which statistical sites hand out under the name .xls."""

import re
from collections.abc import Iterator, Sequence
from html.parser import HTMLParser

from semcli.inputs.cells import Cell, error_cell
from semcli.inputs.merges import Merge

MOST_SPANNED = 1000


def is_markup(text: str) -> bool:
    return re.search(r"<(\w+:)?(table|workbook)[\s>]", text, re.IGNORECASE) is not None and text.lstrip().startswith(
        ("<", "MIME")
    )


class Markup(HTMLParser):
    """A page is one sheet, with its tables and headings below one another."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.pages: dict[str, tuple[list[list[Cell]], list[Merge]]] = {}
        self.lines: list[list[Cell]] = []
        self.merges: list[Merge] = []
        self.covered: set[tuple[int, int]] = set()
        self.text: list[str] | None = None  # of the cell being read
        self.kind, self.hidden = "", False
        self.feed(text)
        self._end_cell()
        self.pages = self.pages or {"page": (self.lines, self.merges)}
        if not any(lines for lines, _ in self.pages.values()):
            raise ValueError("no table")
        self.sheets = list(self.pages)

    def rows(self, sheet: str, merges: list[Merge]) -> Iterator[tuple[int, Sequence[Cell]]]:
        merges += self.pages[sheet][1]
        return enumerate(self.pages[sheet][0], 1)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        tag = tag.rpartition(":")[2]

        def count(name: str, otherwise: int) -> int:
            return min(int(given[name]), MOST_SPANNED) if given.get(name, "").isdigit() else otherwise

        if tag in ("tr", "row", "td", "th", "cell", "table", "caption", "h1", "h2", "h3"):
            self._end_cell()
        if tag == "worksheet":
            self.lines, self.merges = self.pages[given.get("name", "")] = [], []
            self.covered = set()
        elif tag in ("tr", "row", "caption", "h1", "h2", "h3"):
            self.lines.append([])
            self.text = None if tag in ("tr", "row") else []
        elif tag in ("td", "th", "cell") and self.lines:
            line, row = self.lines[-1], len(self.lines)
            while (row, len(line)) in self.covered or len(line) < count("index", 0) - 1:
                line.append("")
            bottom = row + max(count("rowspan", 1) - 1, count("mergedown", 0))
            right = len(line) + max(count("colspan", 1) - 1, count("mergeacross", 0))
            if (bottom, right) != (row, len(line)):
                self.merges.append((row, bottom, len(line), right))
                self.covered.update((r, c) for r in range(row, bottom + 1) for c in range(len(line), right + 1))
            self.text, self.kind = [], ""
        elif tag == "data":
            self.kind = given.get("type", "")
        self.hidden |= tag in ("script", "style", "comment")
        self.handle_data({"br": " ", "p": " ", "sup": " "}.get(tag, ""))

    def handle_endtag(self, tag: str) -> None:
        self.hidden &= tag not in ("script", "style", "comment")
        if tag.rpartition(":")[2] in ("td", "th", "cell", "tr", "table", "caption", "h1", "h2", "h3"):
            self._end_cell()

    def handle_data(self, data: str) -> None:
        if self.text is not None and not self.hidden:
            self.text.append(data)

    def _end_cell(self) -> None:
        if self.text is not None:
            text = " ".join("".join(self.text).split())
            self.lines[-1].append(
                float(text) if self.kind == "Number" else error_cell(text) if self.kind == "Error" else text
            )
        self.text, self.kind = None, ""
