"""`allocus:travelcosts`: the travel between every origin and every destination, as a table."""

import time

import numpy as np

from ...solvers.core.language import tr
from ..engine.session import Engine
from ..framework import features
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..gis.compat import ANY_TABLE
from ..gis.layers import Vector
from . import travel


class TravelCosts(Algorithm):
    ID = "travelcosts"
    TITLE = tr("Travel costs")
    GROUP = "facilities"
    TAGS = "distance, matrix, origin, destination, OD, roads, network, routing, time"
    HELP = tr(
        "Writes the travel from every origin to every destination: along roads, in a straight line, "
        "or as another table has it. Travel is in km, or in minutes with road speeds, and is empty "
        "where there is no route.\n"
        "The other algorithms take this table as it is."
    )

    def declare(self) -> list[p.Parameter]:
        return [
            *features.declare("ORIGINS", tr("Origins"), tr("Where each trip starts.")),
            *features.declare("DESTINATIONS", tr("Destinations"), tr("Where each trip ends.")),
            *travel.declare(),
            p.vector_output(
                "OUTPUT", tr("Travel costs"), tr("A row for each pair: from_id, to_id and travel."), ANY_TABLE
            ),
        ]

    def perform(self, inputs: Inputs, outputs: Outputs) -> None:
        started = time.monotonic()
        with Engine(inputs.log) as engine:
            engine.warm_up("travel")
            origins = Features(inputs, "ORIGINS", tr("Origin"))
            destinations = Features(inputs, "DESTINATIONS", tr("Destination"))
            costs = travel.Travel(inputs, engine, [origins, destinations]).matrix(origins, destinations)
        missing = int(np.isinf(costs).sum())
        if missing and not inputs.given("NETWORK"):  # Roads give their own warning, with its remedies.
            inputs.log.warn(tr("{0:,} of {1:,} pairs have no route. Their travel is empty.", missing, costs.size))
        inputs.log.info(tr("Found the travel of {0:,} pairs in {1:.1f} s.", costs.size, time.monotonic() - started))
        inputs.log.progress(50)
        columns = {
            "from_id": np.repeat(origins.ids, len(destinations)),
            "to_id": np.tile(destinations.ids, len(origins)),
        }
        outputs.write("OUTPUT", Vector(columns | {"travel": costs.ravel()}))
