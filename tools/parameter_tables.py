"""`make docs`: rewrites the manual's parameter tables from the algorithms themselves."""

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from allocus.algorithms.framework import reporting, solving
from allocus.algorithms.land_use import land_use
from allocus.algorithms.provider import ALGORITHMS
from allocus.algorithms.travel import roads, travel_table
from allocus.algorithms.treatment_plants import read as treatment_study
from allocus.algorithms.waste_network import dialog as waste_dialog

DOCS = Path(__file__).resolve().parents[1] / "docs"
BLOCK = re.compile(r"(<!-- parameters: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _default(definition: Any) -> str:
    default = definition.defaultValue()
    if default is None:
        return "" if definition.checkValueIsAcceptable(None) else "required"
    if definition.type() == "enum":
        return f"*{definition.options()[default]}*"
    if definition.type() == "boolean":
        return "*Yes*" if default else "*No*"
    return str(default)


def _row(definition: Any) -> str:
    meaning = definition.help()
    if definition.type() == "enum" and len(definition.options()) > 1:
        meaning += " " + ", ".join(f"*{option}* (`{index}`)" for index, option in enumerate(definition.options())) + "."
    return f"| {definition.description()} | `{definition.name()}` | {_default(definition)} | {meaning} |\n"


def refreshed(page: str) -> str:
    """A block named after an algorithm gets its own parameters; the other names stand for shared ones."""
    shared = {"solving": solving.settings(("Automatic",), True), "report": reporting.declare(reporting.Names())}
    shared |= {"roads": roads.declare(), "travel_table": travel_table.declare()}
    inherited = {
        name: {definition.name() for definition in study.declare()}
        for name, study in (("treatmenttradeoffs", treatment_study), ("wastescenarios", waste_dialog))
    }
    inherited["landusescenarios"] = {definition.name() for definition in land_use.declare_inputs()}
    elsewhere = {definition.name() for definitions in shared.values() for definition in definitions}
    own = {
        kind.ID: [one for one in kind().declare() if one.name() not in elsewhere | inherited.get(kind.ID, set())]
        for kind in ALGORITHMS
    }
    head = "| In the dialog | In scripts | Default | Meaning |\n| --- | --- | --- | --- |\n"
    return BLOCK.sub(lambda block: block[1] + head + "".join(map(_row, (own | shared)[block[2]])) + block[3], page)


if __name__ == "__main__":
    application = QgsApplication([], False)
    for path in DOCS.glob("*.md"):
        path.write_text(refreshed(path.read_text("utf-8")), "utf-8")
