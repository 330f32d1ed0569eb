"""`solve` answers a question about travel along roads.

    travel(i, j) = leg(i) + the least Σ length × pace over the directed paths between their places + leg(j)

A point's place is the nearest on a road, and its leg is the distance to there times the access pace. The steps are in
`junctions` (lines to a graph), `pieces` and `network` (points to places), `terminals` and `arcs` (shortest paths).
"""

import numpy as np

from ..core.options import Options
from ..core.run import Listener
from .network import Network, Snapped
from .problem import (
    Matrix,
    MatrixQuestion,
    Reach,
    ReachQuestion,
    Roads,
    Routes,
    RoutesQuestion,
    Survey,
    SurveyQuestion,
)
from .reach import reach
from .reachability import survey
from .routes import routes
from .terminals import attach

METHODS = ("shortest paths",)


def solve(
    question: MatrixQuestion, options: Options | None = None, listener: Listener | None = None
) -> Matrix | Reach | Routes | Survey:
    """The answer of the kind that the question asks for. Of the options, only `threads` is used."""
    network = Network(question.roads, (options or Options()).workers)
    if isinstance(question, RoutesQuestion):
        return routes(network, question.origins, question.destinations)
    origins, destinations = network.snap_both(question.origins, question.destinations)
    if isinstance(question, ReachQuestion):
        return reach(network, origins, destinations)
    if isinstance(question, SurveyQuestion):
        return survey(network, origins, destinations)
    answer = _matrix(network, origins, destinations)
    for row, position in enumerate(question.origins):  # Nobody walks to the road and back to stay where they are.
        same = np.flatnonzero(question.destinations[:, 0] == position[0])
        answer.travel[row, same[(question.destinations[same] == position).all(axis=1)]] = 0
    return answer


def warm_up(options: Options) -> None:
    """Try the libraries on a tiny case. The one kernel is left to the large jobs that need it, as Numba's import is."""
    ends = np.array([[0.0, 0], [1, 0]])
    solve(MatrixQuestion(Roads(ends, np.zeros(2, int), np.zeros(1), np.ones(1)), ends, ends), options)


def _matrix(network: Network, origins: Snapped, destinations: Snapped) -> Matrix:
    _, arcs, (starts, ends) = attach(network.graph, origins, destinations)
    travel = arcs.between(starts.nodes, ends.nodes, network.workers)
    travel += starts.legs[:, None]
    travel += ends.legs
    has_first_route = np.isfinite(travel[: len(origins.distances), : len(destinations.distances)])
    travel = ends.merge(starts.merge(travel).T).T
    is_diverted = np.isfinite(travel) & ~has_first_route
    return Matrix(
        np.ascontiguousarray(travel),
        starts.joins(origins, is_diverted[starts.with_fallback].any(axis=1)),
        ends.joins(destinations, is_diverted.T[ends.with_fallback].any(axis=1)),
        network.near_misses,
    )
