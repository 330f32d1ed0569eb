"""The inputs of location-allocation. The common case comes first, and each rarer option is under Advanced."""

from ...solvers.core.language import tr
from ...solvers.location_allocation.problem import GOAL_NAMES, WHOLE_SHARE
from ..framework import features
from ..framework import parameters as p
from ..gis.compat import ANY_TABLE
from ..travel import travel


def declare_inputs() -> list[p.Parameter]:
    """All but the outputs."""
    return [
        *features.declare("DEMAND", tr("Demand"), tr("The places to be served.")),
        p.expression(
            "WEIGHT", tr("Weight"), tr("What each demand point counts in the goal. The default is 1."), "DEMAND"
        ),
        *features.declare("CANDIDATES", tr("Candidates"), tr("The sites that may be opened.")),
        p.choice("GOAL", tr("Goal"), tr("Demand is covered by an open site within the travel limit."), GOAL_NAMES),
        p.count("FACILITIES", tr("Number of sites"), tr("At most this many are open, the required ones included.")),
        p.max_travel(),
        p.expression(
            "CAPACITY", tr("Capacity"), tr("The most load that a site takes. Empty is unlimited."), "CANDIDATES"
        ),
        p.expression("OPENING_COST", tr("Opening cost"), tr("Of each site. The default is 0."), "CANDIDATES"),
        p.expression("REQUIRED", tr("Required"), tr("Yes for the sites that must be open."), "CANDIDATES"),
        p.count(
            "FACILITIES_NEW",
            tr("Number of new sites"),
            tr("At most this many are open besides the required ones."),
            least=0,
        ),
        *travel.declare(),
        *p.advanced(*_service(), *_covering(), *_market()),
    ]


def _service() -> list[p.Parameter]:
    return [
        p.choice(
            "TRAVEL_DIRECTION",
            tr("Direction of travel"),
            tr("It matters on one-way roads and in a travel table. An ambulance travels from the site."),
            [tr("From the demand to the site"), tr("From the site to the demand")],
        ),
        p.expression(
            "DEMAND_MAX_TRAVEL",
            tr("Own travel limit"),
            tr("Of each demand point. The smaller of this and the travel limit holds. Empty is no limit of its own."),
            "DEMAND",
        ),
        p.expression(
            "UNSERVED_COST",
            tr("Cost of leaving out"),
            tr(
                "For the least travel: a demand point may be left out at this cost for each unit of its weight, in "
                "the unit of travel. Empty means that it must be served."
            ),
            "DEMAND",
        ),
        p.expression("LOAD", tr("Load"), tr("What counts against capacity. The default is the weight."), "DEMAND"),
        p.expression(
            "MIN_LOAD", tr("Least load"), tr("That a site must have to be open. The default is 0."), "CANDIDATES"
        ),
        p.number("BUDGET", tr("Budget"), tr("The most that opening the sites may cost."), optional=True, minValue=0),
        p.flag("SINGLE_SOURCE", tr("One site a demand point"), tr("Otherwise capacities may split its load."), True),
    ]


def _covering() -> list[p.Parameter]:
    return [
        p.number(
            "COVER_SHARE",
            tr("Share to cover (%)"),
            tr("For the fewest sites: the share of the weight that they must cover."),
            WHOLE_SHARE,
            minValue=0,
            maxValue=WHOLE_SHARE,
        ),
        p.count(
            "COVER_TIMES",
            tr("Sites within reach"),
            tr("For the two covering goals: a point is covered only with this many open sites within its limit."),
            1,
        ),
    ]


def _market() -> list[p.Parameter]:
    return [
        p.choice(
            "DECAY",
            tr("Decay"),
            tr("For attendance and market share: how demand falls with travel. It is 0 past the travel limit."),
            [tr("Linear: 1 − travel / limit"), tr("Exponential: exp(−rate × travel)"), tr("Power: (1 + travel)^−rate")],
        ),
        p.number(
            "DECAY_RATE",
            tr("Rate of decay"),
            tr("Of exponential and power decay. An exponential rate of 0.7 halves demand with each unit of travel."),
            1,
            minValue=0,
        ),
        p.expression(
            "ATTRACTION",
            tr("Attraction"),
            tr("For market share: each site's pull, such as its floor area. The default is 1."),
            "CANDIDATES",
        ),
        p.features(
            "COMPETITORS", tr("Competitors"), tr("For market share: the rivals, which stay open."), True, ANY_TABLE
        ),
        p.field(
            "COMPETITORS_ID",
            tr("{0}: id", tr("Competitors")),
            tr("Needed only with a travel table, where it must differ from the candidates' ids."),
            "COMPETITORS",
        ),
        p.expression(
            "COMPETITOR_ATTRACTION",
            tr("Competitors: attraction"),
            tr("In the unit of the candidates' attraction. The default is 1."),
            "COMPETITORS",
        ),
    ]
