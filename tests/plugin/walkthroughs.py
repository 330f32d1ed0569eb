"""The tables in which the manual says how to fill in a dialog."""

import re
from typing import NamedTuple

TABLE = re.compile(r"<!-- dialog: (\w+) -->\s+\|.*\n.*\n((?: *\|.*\n)+)")
QUOTE = re.compile(r"(?:^ *> .*\n)+", re.MULTILINE)
DATA = re.compile(r"<!-- data: (\w+) -->")
GROUP = re.compile(r"tick\s+the\s+group\s+\*(.+?)\*")


class Walkthrough(NamedTuple):
    algorithm: str
    group: str
    """The example that the reader was last told to tick, if any."""
    data: str
    """The folder of public data that the reader was told to open in place of the examples, if any."""
    values: dict[str, str]
    """By the input's label, as the manual writes them."""
    quote: str
    """The first quotation after the table, and before the next. It is what the report or the error says."""

    def by_name(self, algorithm):
        """The values by their parameters' names. The manual may leave out the unit at the end of a label."""
        inputs = [one for one in algorithm.parameterDefinitions() if not one.isDestination()]
        names = {without_unit(one.description()): one.name() for one in reversed(inputs)}
        names |= {one.description(): one.name() for one in inputs}
        found = {label: names.get(label) or names.get(without_unit(label)) for label in self.values}
        assert all(found.values()), f"The dialog has no {[label for label, name in found.items() if not name]}"
        return {found[label]: value for label, value in self.values.items()}


def without_unit(label):
    return label.partition(" (")[0]


def walkthroughs(path):
    page = path.read_text("utf-8")
    found = []
    for table in TABLE.finditer(page):
        rows = [[cell.strip() for cell in row.split("|")[1:3]] for row in table[2].splitlines()]
        quote = QUOTE.search(page[table.end() :].split("<!-- dialog:")[0])
        words = " ".join(re.sub(r"(?m)^ *>", "", quote[0]).split()) if quote else ""
        group, data = (["", *pattern.findall(page[: table.start()])][-1] for pattern in (GROUP, DATA))
        found.append(Walkthrough(table[1], "" if data else group, data, dict(rows), words))
    return found
