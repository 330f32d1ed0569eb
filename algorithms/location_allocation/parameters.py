"""The inputs of location-allocation. The common case comes first, and a goal's own inputs show once it is chosen."""

from ...solvers.core.language import tr
from ...solvers.location_allocation.problem import GOAL_NAMES, WHOLE_SHARE, Decay, Goal
from ..framework import features, questions
from ..framework import parameters as p
from ..travel import travel

ASSIGNING = tuple(goal for goal in Goal if goal != Goal.MARKET_SHARE)
"""The goals under which a plan decides where demand goes."""


def declare_inputs(counts: list[p.Parameter]) -> list[p.Parameter]:
    """All but the outputs. `counts` are the algorithm's own for the number of sites."""
    weight = tr("What each demand point counts in the goal, such as its people. Empty counts each as 1.")
    goal = tr(
        "What makes one plan better than another. A site covers the demand that is within the travel limit of it."
    )
    return [
        *features.declare("DEMAND", tr("Demand"), tr("The places to be served, such as homes or census tracts.")),
        p.expression("WEIGHT", tr("Demand: weight"), weight, "DEMAND"),
        *features.declare("CANDIDATES", tr("Candidates"), tr("The sites that may be open, today's included.")),
        *counts,
        *_sites(),
        *travel.declare(),
        *p.shown_if("NETWORK|TRAVEL_TABLE", _direction()),
        p.choice("GOAL", tr("Goal"), goal, GOAL_NAMES),
        p.max_travel(),
        *_covering(),
        *_decay(),
        *p.shown_if("GOAL", *_market(), among=(Goal.MARKET_SHARE,)),
        *p.advanced(*_service(), *_loads()),
    ]


def _sites() -> list[p.Parameter]:
    required = tr("Yes for the sites that must be open, such as those that exist and will stay. Empty is no.")
    new = tr("At most this many sites are open besides the required ones. Empty sets no limit.")
    capacity = tr("The most demand that a site can take. Empty is unlimited.")
    cost = tr(
        "What it costs to have a site open. Under the least travel it is added to weight × travel, so give it in that "
        "unit. Empty is 0."
    )
    return [
        *p.shown_if(
            "GOAL", p.expression("CAPACITY", tr("Candidates: capacity"), capacity, "CANDIDATES"), among=ASSIGNING
        ),
        p.expression("REQUIRED", tr("Candidates: required"), required, "CANDIDATES"),
        *p.shown_if("REQUIRED", p.count("FACILITIES_NEW", tr("Number of new sites"), new, least=0)),
        *p.advanced(
            p.expression("OPENING_COST", tr("Candidates: opening cost"), cost, "CANDIDATES"),
            questions.current("CANDIDATES", title=tr("Candidates")),
            questions.barred("CANDIDATES", title=tr("Candidates")),
            questions.max_changes(),
        ),
    ]


def _direction() -> p.Parameter:
    direction = tr(
        "Which way the trips run. It matters on one-way roads and in a travel table. An ambulance travels from the "
        "site."
    )
    ways = [tr("From the demand to the site"), tr("From the site to the demand")]
    return p.choice("TRAVEL_DIRECTION", tr("Direction of travel"), direction, ways)


def _service() -> list[p.Parameter]:
    limit = tr("Each demand point's own limit. The smaller of this and the travel limit holds. Empty sets none.")
    unserved = tr(
        "A demand point may be left out, at a cost equal to a trip of this length. Empty means that it must be served."
    )
    left_out = p.expression(
        "UNSERVED_COST", tr("Demand: cost of leaving out ({0})", p.TRAVEL_UNITS), unserved, "DEMAND"
    )
    budget = tr("The most that the opening costs of all open sites may add up to. Empty sets no limit.")
    return [
        p.expression("DEMAND_MAX_TRAVEL", tr("Demand: travel limit ({0})", p.TRAVEL_UNITS), limit, "DEMAND"),
        *p.shown_if("GOAL", left_out, among=(Goal.LEAST_TRAVEL,)),
        p.number("BUDGET", tr("Budget"), budget, optional=True, minValue=0),
    ]


def _loads() -> list[p.Parameter]:
    load = tr("What each demand point takes of a site's capacity. Empty uses its weight.")
    least = tr(
        "The least load that a site must have to be open, such as the pupils of the smallest school. Empty is 0."
    )
    single = tr("Each demand point goes whole to one site. Otherwise capacities may split it between several.")
    return p.shown_if(
        "GOAL",
        p.expression("LOAD", tr("Demand: load"), load, "DEMAND"),
        p.expression("MIN_LOAD", tr("Candidates: least load"), least, "CANDIDATES"),
        p.flag("SINGLE_SOURCE", tr("Each demand point uses one site"), single, True),
        among=ASSIGNING,
    )


def _covering() -> list[p.Parameter]:
    part = tr("The percentage of the weight that the fewest sites must cover.")
    times = tr("Demand counts as covered only with this many open sites within its limit. 2 gives it a backup.")
    share = p.number("COVER_SHARE", tr("Share to cover (%)"), part, WHOLE_SHARE, minValue=0, maxValue=WHOLE_SHARE)
    within = p.count("COVER_TIMES", tr("Sites within reach"), times, 1)
    return [
        *p.shown_if("GOAL", share, among=(Goal.COVER_ALL,)),
        *p.shown_if("GOAL", within, among=(Goal.COVER_ALL, Goal.COVER_MOST)),
    ]


def _decay() -> list[p.Parameter]:
    decay = tr("How demand falls with travel, for attendance and market share. It is 0 past the travel limit.")
    kinds = [tr("Linear: 1 − travel / limit"), tr("Exponential: exp(−rate × travel)"), tr("Power: (1 + travel)^−rate")]
    rate = tr("How fast exponential or power decay falls. An exponential 0.7 halves demand with each unit of travel.")
    steepness = p.number("DECAY_RATE", tr("Rate of decay"), rate, 1, minValue=0)
    return p.shown_if(
        "GOAL",
        p.choice("DECAY", tr("Decay"), decay, kinds),
        *p.shown_if("DECAY", steepness, among=(Decay.EXPONENTIAL, Decay.POWER)),
        among=(Goal.ATTENDANCE, Goal.MARKET_SHARE),
    )


def _market() -> list[p.Parameter]:
    attraction = tr("How strongly each site draws demand for market share, such as its floor area. Empty is 1.")
    rivals = tr("The rivals for market share, which stay open. With a travel table their ids must not be candidates'.")
    pull = tr("How strongly each competitor draws demand, in the unit of the candidates' attraction. Empty is 1.")
    return [
        p.expression("ATTRACTION", tr("Candidates: attraction"), attraction, "CANDIDATES"),
        *features.declare("COMPETITORS", tr("Competitors"), rivals, optional=True),
        p.expression("COMPETITOR_ATTRACTION", tr("Competitors: attraction"), pull, "COMPETITORS"),
    ]
