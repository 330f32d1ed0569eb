"""The report of a selection: what it costs, and each target against what is held."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...solvers.area_selection.problem import Goal, Problem, Solution
from ...solvers.core.errors import figure
from ...solvers.core.language import grouped, tr
from ..gis.styles import INK
from ..report import charts
from ..report.charts import BAR_ROW, BAR_START
from ..report.page import Page
from ..report.tables import Figures, Shares
from ..report.units import last_digit, measured, rounded, share, spelled, titled
from .layers import SELECTED, overview, patch_columns, patch_numbers
from .study import Study

MOST_PATCHES = 15
SHORT = "#d55e00"
BAR_LENGTH = 500
LONGEST_NAME = 36


def describe(page: Page, study: Study, solution: Solution) -> None:
    """Fill the page."""
    problem = study.problem
    money = partial(measured, unit="ha") if study.costs_hectares else page.units.money
    outline = measured(solution.boundary, "" if study.is_marxan else "km")
    is_met = problem.is_met(solution.held)
    page.answer(_answer(study, solution, money), _details(study, solution, money))
    if layers := overview(study, solution):
        page.map(
            tr("The selection"), {tr("Numbers of the patches"): patch_numbers(study, solution, MOST_PATCHES), **layers}
        )
    tiles = {
        tr("Targets met"): tr("{0:,} of {1:,}", is_met.sum(), len(is_met)),
        tr("Cost"): "" if study.costs_hectares else money(solution.cost),
        tr("Area"): "" if study.hectares is None else measured(study.hectares[solution.selected].sum(), "ha"),
        tr("Patches"): grouped(solution.patches.max()) if problem.boundaries else "",
        tr("Outline, in Marxan's unit") if study.is_marxan else tr("Outline"): outline if problem.boundaries else "",
    }
    page.figures([tile for tile in tiles.items() if tile[1]])
    _describe_proof(page, study, solution, money)
    _describe_targets(page, study, solution)
    if problem.boundaries and solution.patches.max() > 1:
        _describe_patches(page, study, solution)


def _describe_proof(page: Page, study: Study, solution: Solution, money: Callable[[float], str]) -> None:
    """The penalty on the outline is no money that anyone pays."""
    problem = study.problem
    is_cost = problem.goal == Goal.LEAST_COST
    if problem.boundary_cost:
        penalty = rounded(problem.boundary_cost * solution.boundary)
        of_cost = tr("Its score, which is the cost plus a penalty of {0} for the outline,", penalty)
        of_shortfall = tr("Its score, which is the weighted shortfall plus a penalty of {0} for the outline,", penalty)
        page.proof(of_cost if is_cost else of_shortfall)
    elif is_cost:
        page.proof(tr("The total cost"), money)
    else:
        page.proof(tr("The weighted shortfall"))


def _selected(study: Study, solution: Solution) -> str:
    """Such as "3,691 ha (19% of the land)"."""
    if study.hectares is None:
        return tr("{0:,} of the {1:,} units", solution.selected.sum(), len(solution.selected))
    area = study.hectares[solution.selected].sum()
    return tr("{0} ({1} of the land)", measured(area, "ha"), share(area, study.hectares.sum()))


def _common_target(problem: Problem) -> str:
    """The share of each feature that is wanted, or "" where they differ."""
    totals = problem.held()
    shares = {
        f"{figure(100 * target / total)}%" for target, total in zip(problem.targets, totals, strict=True) if total
    }
    return shares.pop() if len(shares) == 1 and len(totals) > 1 else ""


def _answer(study: Study, solution: Solution, money: Callable[[float], str]) -> str:
    problem = study.problem
    met = int(problem.is_met(solution.held).sum())
    units = _selected(study, solution)
    cost = money(solution.cost)
    if met == len(problem.targets):
        common = _common_target(problem)
        effect = tr("holds at least {0} of every feature", common) if common else tr("meets every target")
        if study.costs_hectares:
            return tr("Selecting {0} {1}.", units, effect)
        return tr("Selecting {0} {1}, at a cost of {2}.", units, effect, cost)
    is_wanted = problem.targets > 0
    reached = share((solution.held[is_wanted] / problem.targets[is_wanted]).clip(max=1).mean())
    return tr(
        "For {0}, selecting {1} meets {2:,} of {3:,} targets, and holds {4} of a target on average.",
        cost,
        units,
        met,
        len(problem.targets),
        reached,
    )


def _details(study: Study, solution: Solution, money: Callable[[float], str]) -> str:
    problem = study.problem
    patches = int(solution.patches.max())
    sentences = []
    if problem.boundaries and patches == 1:
        sentences.append(tr("The selection is one piece."))
    elif problem.boundaries and patches:
        sentences.append(tr("The selection lies in {0} patches.", spelled(patches)))
    if len(problem.locked_in):
        added = solution.selected & ~problem.flags(problem.locked_in)
        costs = (money(problem.cost[added].sum()), money(problem.cost[problem.locked_in].sum()))
        sentences.append(tr("What it adds costs {0}, and what was locked in costs {1}.", *costs))
    if problem.goal == Goal.LEAST_SHORTFALL:
        sentences.append(tr("The budget is {0}.", money(problem.budget)))
    return " ".join(sentences)


def _describe_targets(page: Page, study: Study, solution: Solution) -> None:
    """Those that are furthest short, or met most narrowly, come first."""
    problem = study.problem
    totals = problem.held()
    is_met = problem.is_met(solution.held)
    reached = solution.held / np.where(problem.targets > 0, problem.targets, np.nan)
    order = np.argsort(reached, kind="stable")
    names = np.array(study.labels, object)
    wholes = np.where(totals > 0, totals, np.inf)
    shown = order[: charts.MOST_BARS]
    note = tr("Each bar is the share of a feature that the selection holds, and the black mark is its target.")
    if len(shown) < len(order):
        note = tr("{0} These are the {1} that fare worst against their targets.", note, len(shown))
    chart = _bars(names[shown], (solution.held / wholes)[shown], (problem.targets / wholes)[shown], is_met[shown])
    page.chart(tr("Each target against what is held"), chart, note)
    locked = problem.held(problem.flags(problem.locked_in))
    weights = np.broadcast_to(problem.weights, totals.shape)
    has_weights = problem.goal == Goal.LEAST_SHORTFALL and (weights != 1).any()

    def amounts(values: np.ndarray) -> Figures:
        """Features have their own units, so each row has the decimals that suit its total."""
        rows = zip(values[order].tolist(), totals[order].tolist(), strict=True)
        return Figures([grouped(value, f".{-round(math.log10(last_digit(total)))}f") for value, total in rows])

    columns = [
        (tr("Feature"), names[order]),
        (tr("Total"), amounts(totals)),
        (tr("Target"), amounts(problem.targets)),
        (tr("Held"), amounts(solution.held)),
        *[(tr("Held by what is locked in"), amounts(locked))] * bool(locked.any()),
        (tr("Share of the target"), Shares(reached[order])),
        *[(tr("Weight"), weights[order])] * bool(has_weights),
        *[(tr("Met"), np.where(is_met, tr("Yes"), tr("No"))[order].tolist())] * (not is_met.all()),
    ]
    page.table(tr("Features and targets"), columns)


def _bars(names: np.ndarray, held: np.ndarray, targets: np.ndarray, is_met: np.ndarray) -> str:
    scale = BAR_LENGTH / (max(held.max(), targets.max()) or 1)
    parts = []
    for row, name in enumerate(names.tolist()):
        top = BAR_ROW * row
        parts += [
            charts.text(
                BAR_START - 8, top + 15, name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…", "end"
            ),
            charts.box(BAR_START, top + 4, held[row] * scale, BAR_ROW - 8, SELECTED if is_met[row] else SHORT),
            charts.box(BAR_START + targets[row] * scale - 1, top + 1, 2, BAR_ROW - 2, INK),
            charts.text(BAR_START + max(held[row], targets[row]) * scale + 8, top + 15, share(held[row])),
        ]
    return charts.svg(BAR_ROW * len(names), parts)


def _describe_patches(page: Page, study: Study, solution: Solution) -> None:
    patches = {name: values[:MOST_PATCHES] for name, values in patch_columns(study, solution).items()}
    columns: list[tuple[str, object]] = [
        (tr("Patch"), patches["patch"]),
        (tr("Cells") if study.ids is None else tr("Units"), patches["units"]),
        (titled(tr("Area"), "ha"), patches.get("area_ha", [])),
        (titled(tr("Cost"), page.units.currency), [] if study.costs_hectares else patches["cost"]),
    ]
    count = int(solution.patches.max())
    note = tr("The largest {0} of {1:,}", MOST_PATCHES, count) + "." if count > MOST_PATCHES else ""
    page.table(tr("Patches"), columns, note)
