"""Writes the models that the provider lists. They can also be opened and changed in the graphical modeler."""

import sys
from typing import Any

from qgis import analysis, core
from qgis.PyQt.QtCore import QPointF

from allocus.algorithms.framework import eligibility, reporting, solving
from allocus.algorithms.framework import parameters as p
from allocus.algorithms.gis.compat import LINES
from allocus.algorithms.models import FOLDER
from allocus.algorithms.provider import Provider

Source = core.QgsProcessingModelChildParameterSource
LAST_STEPS_INPUTS = ("TIME_LIMIT", "GAP", "REPORT_TITLE", "REPORT_INTRODUCTION", "REPORT_CURRENCY")
"""They go to the step that writes the report."""
ID_HELP = "The field that names each feature in the results, with no value twice. Empty uses the feature id."
LAND_INPUTS = ("MASK", "AREA", "EXCLUDE")


def last_steps_inputs(currency: bool) -> list[p.Parameter]:
    shared = [*solving.settings(["Automatic"], False), *reporting.declare(reporting.Names(currency=currency))]
    return [one for one in shared if one.name() in LAST_STEPS_INPUTS]


class Model:
    def __init__(self, name: str, title: str, about: str, *parameters: p.Parameter) -> None:
        self._name = name
        self._steps = 0
        self._model = core.QgsProcessingModelAlgorithm(title, "Models", "models")
        self._model.setHelpContent({"ALG_DESC": about} | {one.name(): one.help() for one in parameters})
        for index, parameter in enumerate(parameters):
            component = core.QgsProcessingModelParameter(parameter.name())
            component.setPosition(QPointF(130, 60 + 70 * index))
            self._model.addModelParameter(parameter, component)
        self._model.setParameterOrder([one.name() for one in parameters])

    def step(self, name: str, algorithm: str, given: dict[str, Any], **outputs: str) -> None:
        """A value is an input's name, a pair of a step and its output, or a constant."""
        child = core.QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
        child.setDescription(child.algorithm().displayName())
        child.setPosition(QPointF(450 + 270 * self._steps, 130 + 150 * self._steps))
        if "REPORT" in outputs:
            given = given | {name: name for name in LAST_STEPS_INPUTS if self._model.parameterDefinition(name)}
        for parameter, value in given.items():
            if isinstance(value, tuple):
                source = Source.fromChildOutput(*value)
            elif isinstance(value, str) and (own := self._model.parameterDefinition(value)):
                source = Source.fromModelParameter(value)
                if own.defaultValue() is not None:  # A step gets nothing for an input that a script leaves out.
                    source = Source.fromExpression(f"coalesce(@{value}, {own.defaultValue()})")
            else:
                source = Source.fromStaticValue(value)
            child.addParameterSources(parameter, [source])
        made = {}
        for index, (output, title) in enumerate(outputs.items()):
            made[title] = core.QgsProcessingModelOutput(title, title)
            made[title].setChildId(name)
            made[title].setChildOutputName(output)
            made[title].setPosition(QPointF(720 + 270 * self._steps, 60 + 150 * self._steps + 60 * index))
        child.setModelOutputs(made)
        self._model.addChildAlgorithm(child)
        self._steps += 1

    def save(self) -> None:
        self._model.updateDestinationParameters()
        if not self._model.toFile(str(FOLDER / f"{self._name}.model3")):
            sys.exit(f"{self._name} could not be written.")


def flat_site() -> Model:
    model = Model(
        "flatsite",
        "Flat site from elevation",
        "Computes the slope of an elevation raster, and finds the flattest compact site on it. A lake is the flattest "
        "land of all, so give any water as features to avoid, or leave it out with a mask.",
        p.raster(
            "ELEVATION", "Elevation", "In any CRS. Heights are in the unit that the file or the CRS names, or metres."
        ),
        p.number("HECTARES", "Size (ha)", "The area of the site, rounded up to whole cells.", 5, minValue=0),
        *(one for one in eligibility.declare() if one.name() in LAND_INPUTS),
        *last_steps_inputs(currency=False),
    )
    model.step("slope", "allocus:scorecriterion", {"RASTER": "ELEVATION", "MEASURE": 1})
    # The slope itself is the factor, so that the site's `mean_1` is in degrees. The site's step rescales it.
    given = {"FACTORS": ("slope", "OUTPUT_MEASURE"), "SIZE": "HECTARES", "SIZE_UNIT": 1}
    model.step(
        "site", "allocus:compactsite", given | {name: name for name in LAND_INPUTS}, OUTPUT="Site", REPORT="Report"
    )
    return model


def landfills() -> Model:
    model = Model(
        "sitestolandfills",
        "Landfills from suitability",
        "Finds the best compact sites on a suitability raster, and uses them as the candidate landfills of a network.",
        p.raster("SUITABILITY", "Suitability", "A raster that rates each cell, with low as good."),
        p.table("TOWNS", "Towns", "Where waste is collected."),
        p.expression("WASTE", "Waste (t)", "The tonnes from each town.", "TOWNS", optional=False),
        p.number("HECTARES", "Size (ha)", "The area of each site, rounded up to whole cells.", 5, minValue=0),
        p.count("SITES", "Candidate sites", "How many compact sites to find and choose from.", 5),
        p.number(
            "APART",
            "Distance between sites (m)",
            "Any two candidate sites are at least this far apart.",
            2000,
            minValue=0,
        ),
        p.count("LANDFILLS", "Number of landfills", "At most this many are open.", 2),
        *last_steps_inputs(currency=True),
    )
    given = {"FACTORS": "SUITABILITY", "SIZE": "HECTARES", "SIZE_UNIT": 1, "SITES": "SITES", "MIN_SEPARATION": "APART"}
    model.step("sites", "allocus:compactsite", given, OUTPUT="Candidates")
    given = {"SOURCES": "TOWNS", "WASTE": "WASTE", "LANDFILLS": ("sites", "OUTPUT"), "LANDFILLS_ID": "rank"}
    outputs = {"OUTPUT": "Landfills", "OUTPUT_FLOWS": "Flows", "REPORT": "Report"}
    model.step("network", "allocus:wastenetwork", given | {"MAX_LANDFILLS": "LANDFILLS"}, **outputs)
    return model


def by_road() -> Model:
    model = Model(
        "locatebyroad",
        "Locate sites by road",
        "Computes the travel along roads, keeps it as a table, and opens the sites with the least weighted travel. "
        "It measures km. For minutes, one-way streets or other goals, give the roads to Locate sites and allocate "
        "demand.",
        p.table("DEMAND", "Demand", "The places to be served."),
        p.field("DEMAND_ID", "Demand: id", ID_HELP, "DEMAND"),
        p.table("CANDIDATES", "Candidates", "The sites that may be opened."),
        p.field("CANDIDATES_ID", "Candidates: id", ID_HELP, "CANDIDATES"),
        p.features("ROADS", "Roads", "Travel follows these lines.", kind=LINES),
        p.expression("WEIGHT", "Weight", "What each demand point counts. The default is 1.", "DEMAND"),
        p.count("FACILITIES", "Number of sites", "At most this many are open.", 3),
        *last_steps_inputs(currency=False),
    )
    given = {"ORIGINS": "DEMAND", "DESTINATIONS": "CANDIDATES", "NETWORK": "ROADS"}
    given |= {"ORIGINS_ID": "DEMAND_ID", "DESTINATIONS_ID": "CANDIDATES_ID"}
    model.step("travel", "allocus:travelcosts", given, OUTPUT="Travel")
    given = {name: name for name in ("DEMAND", "DEMAND_ID", "CANDIDATES", "CANDIDATES_ID", "WEIGHT", "FACILITIES")}
    given["REPORT_TRAVEL_UNIT"] = "km"
    outputs = {"OUTPUT": "Sites", "OUTPUT_FLOWS": "Flows", "REPORT": "Report"}
    model.step("locate", "allocus:locateallocate", given | {"TRAVEL_TABLE": ("travel", "OUTPUT")}, **outputs)
    return model


def land_use() -> Model:
    model = Model(
        "landusefromcover",
        "Land use from land cover",
        "Turns land cover and a table of yields and prices into the inputs of Allocate land use, and runs that.",
        p.raster("COVER", "Land cover", "The code of each cell's class."),
        p.table(
            "PRODUCTS",
            "Products",
            "A row for each class and product: cover, product, yield (per hectare), price and elasticity (only for "
            "foods that are grown today). Optionally cost, cost_per_ha, threshold, centre_cost and maximum.",
        ),
        p.raster("PRODUCTIVITY", "Productivity (%)", "Each cell gives this percentage of the table's yields.", True),
        p.features("EXCLUDE", "Features to avoid", "The cells on these are left out.", True),
        p.number(
            "MAX_TRAVEL",
            "Farthest haul (km)",
            "The regions are the largest squares in which every cell is this near to the middle.",
            20,
            minValue=0,
        ),
        *last_steps_inputs(currency=True),
    )
    inputs = ("COVER", "PRODUCTS", "PRODUCTIVITY", "EXCLUDE")
    model.step("inputs", "allocus:landuseinputs", {name: name for name in inputs})
    made = ("FOOD_YIELD", "FOOD_COST", "USE_YIELD", "USE_MARGIN", "DEMAND", "USES")
    given = {"COMMODITY": ("inputs", "OUTPUT")} | {name: ("inputs", f"OUTPUT_{name}") for name in made}
    settings = {"YIELD_UNIT": 1, "SEVERAL_COMMODITIES": True, "MAX_TRAVEL": "MAX_TRAVEL"}
    outputs = {"OUTPUT": "Uses", "OUTPUT_CENTRES": "Centres", "OUTPUT_MARKETS": "Markets", "REPORT": "Report"}
    model.step("plan", "allocus:landuse", given | settings, **outputs)
    return model


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    providers = (analysis.QgsNativeAlgorithms(), Provider())
    application.initQgis()
    for provider in providers:
        application.processingRegistry().addProvider(provider)
    FOLDER.mkdir(exist_ok=True)
    for make in (flat_site, landfills, by_road, land_use):
        make().save()
