"""Layers for the tests of travel, and one engine that serves them all, since starting one takes longer than a test."""

import gc
import math

import pytest
from qgis.core import QgsProcessingContext
from support import Feedback, X, Y, vector

from allocus.algorithms.engine.session import Engine
from allocus.algorithms.framework.features import Features
from allocus.algorithms.framework.inputs import Inputs
from allocus.algorithms.log import Log
from allocus.algorithms.travel.travel import Travel
from allocus.algorithms.travel.travel_costs import TravelCosts
from allocus.solvers.core.errors import AllocusError


def places(name="places", **at):
    return vector(name, [(X + x, Y + y) for x, y in at.values()], name=list(at))


def roads(*lines, **columns):
    shapes = ["LineString(" + ",".join(f"{X + x} {Y + y}" for x, y in line) + ")" for line in lines]
    return vector("roads", shapes, **columns)


def ends(origins, destinations=None):
    return {
        "ORIGINS": origins,
        "ORIGINS_ID": "name",
        "DESTINATIONS": destinations or origins,
        "DESTINATIONS_ID": "name",
    }


class Trips:
    """Called with the inputs of `travelcosts`, it gives the travel as {"a>b": 1.5}, with None for no route."""

    def __init__(self, engine):
        self._engine = engine

    def __call__(self, origins, destinations=None, reverse=False, allow_far=False, **more):
        self._feedback = Feedback()
        self._held = (TravelCosts().create(), QgsProcessingContext())
        inputs = Inputs(self._held[0], ends(origins, destinations) | more, self._held[1], Log(self._feedback))
        self.layers = [Features(inputs, "ORIGINS", "Origin"), Features(inputs, "DESTINATIONS", "Destination")]
        self.travel = Travel(inputs, self._engine, self.layers)
        matrix = self.travel.matrix(*self.layers, reverse=reverse, allow_far=allow_far)
        return {
            f"{start}>{end}": None if value == math.inf else value
            for start, row in zip(self.layers[0].id_texts, matrix.tolist(), strict=True)
            for end, value in zip(self.layers[1].id_texts, row, strict=True)
        }

    @property
    def warnings(self):
        return "\n".join(self._feedback.warnings)

    def refusal(self, *layers, **more):
        with pytest.raises(AllocusError) as failure:
            self(*layers, **more)
        return str(failure.value)


def trips_fixture():
    """For a module to keep under the name `trips`."""

    @pytest.fixture(scope="module")
    def trips():
        with Engine(Log(Feedback())) as engine:
            yield (made := Trips(engine))
        # Its last layers must go before QGIS does.
        vars(made).clear()
        gc.collect()

    return trips
