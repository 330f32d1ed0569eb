"""QGIS's own network analysis, to check ours against. As a script it times both, given roads and points."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from qgis import analysis, core

from allocus.algorithms.engine.session import Engine
from allocus.algorithms.framework.features import Features
from allocus.algorithms.framework.inputs import Inputs
from allocus.algorithms.log import Log
from allocus.algorithms.travel.travel import Travel
from allocus.algorithms.travel.travel_costs import TravelCosts


def by_qgis(roads: Path, points: list[core.QgsPointXY]) -> np.ndarray:
    """Kilometres between all the points, by a loop over `QgsGraphAnalyzer.dijkstra`."""
    layer = core.QgsVectorLayer(str(roads))
    both = analysis.QgsVectorLayerDirector.Direction.DirectionBoth
    director = analysis.QgsVectorLayerDirector(layer, layer.fields().lookupField("oneway"), "yes", "-1", "no", both)
    director.addStrategy(analysis.QgsNetworkDistanceStrategy())
    builder = analysis.QgsGraphBuilder(layer.crs())
    tied = director.makeGraph(builder, points)
    graph = builder.graph()
    nodes = [graph.findVertex(point) for point in tied]
    rows = []
    for node in nodes:
        metres = analysis.QgsGraphAnalyzer.dijkstra(graph, node, 0)[1]
        rows.append([metres[other] for other in nodes])
    return np.array(rows) / 1000


def _race(roads: str, points: str) -> dict[str, float]:
    algorithm = TravelCosts().create()
    context = core.QgsProcessingContext()
    started = time.perf_counter()
    values = {"ORIGINS": points, "DESTINATIONS": points, "NETWORK": roads, "DIRECTION_FIELD": "oneway"}
    inputs = Inputs(algorithm, values, context, Log(core.QgsProcessingFeedback()))
    with Engine(inputs.log) as engine:
        engine.warm_up("travel")
        places = Features(inputs, "ORIGINS", "Origin")
        Travel(inputs, engine, [places]).matrix(places, places)
    between = time.perf_counter()
    by_qgis(Path(roads), [core.QgsPointXY(*xy) for xy in places.xy(places.crs).tolist()])
    return {"ours": between - started, "qgis": time.perf_counter() - between}


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    print(json.dumps(_race(*sys.argv[1:])), flush=True)
