"""The tables in which the manual says how to fill in a dialog."""

import re
from typing import NamedTuple

TABLE = re.compile(r"<!-- dialog: (\w+) -->\s+\|.*\n.*\n((?: *\|.*\n)+)")
QUOTE = re.compile(r"(?:^ *> .*\n)+", re.MULTILINE)


class Walkthrough(NamedTuple):
    algorithm: str
    values: dict[str, str]
    """By the input's label, as the manual writes them."""
    quote: str
    """The first quotation after the table, and before the next. It is what the report or the error says."""


def walkthroughs(path):
    page = path.read_text("utf-8")
    found = []
    for table in TABLE.finditer(page):
        rows = [[cell.strip() for cell in row.split("|")[1:3]] for row in table[2].splitlines()]
        quote = QUOTE.search(page[table.end() :].split("<!-- dialog:")[0])
        found.append(Walkthrough(table[1], dict(rows), " ".join(quote[0].replace(">", " ").split()) if quote else ""))
    return found
