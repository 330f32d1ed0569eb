"""The report of a selection: what it costs, and each target against what is held."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...solvers.area_selection.problem import Goal, Solution
from ...solvers.core.language import tr
from ..report import charts
from ..report.page import Page
from ..report.tables import Figures, Shares
from ..report.units import last_digit, measured, share, spelled, titled
from .layers import SELECTED, overview, patch_columns
from .study import Study

MOST_PATCHES = 15
SHORT = "#d55e00"
BAR_START = 230
BAR_LENGTH = 500
ROW = 22
LONGEST_NAME = 36


def describe(page: Page, study: Study, solution: Solution) -> None:
    """Fill the page."""
    problem = study.problem
    money = partial(measured, unit="ha") if study.costs_hectares else page.units.money
    outline = measured(solution.boundary, "" if study.is_marxan else "km")
    is_met = problem.is_met(solution.held)
    page.answer(_answer(study, solution, money), _details(study, solution, money, outline))
    if layers := overview(study, solution):
        page.map(tr("The selection"), layers)
    tiles = {
        tr("Targets met"): tr("{0:,} of {1:,}", is_met.sum(), len(is_met)),
        tr("Cost"): "" if study.costs_hectares else money(solution.cost),
        tr("Area"): "" if study.hectares is None else measured(study.hectares[solution.selected].sum(), "ha"),
        tr("Patches"): f"{solution.patches.max():,}" if problem.boundaries else "",
        tr("Outline"): outline if problem.boundaries else "",
    }
    page.figures([tile for tile in tiles.items() if tile[1]])
    if problem.goal == Goal.LEAST_COST:
        page.proof(tr("The cost with the boundary") if problem.boundary_cost else tr("The total cost"), money)
    else:
        page.proof(
            tr("The weighted shortfall with the boundary") if problem.boundary_cost else tr("The weighted shortfall")
        )
    _describe_targets(page, study, solution)
    if problem.boundaries and solution.patches.max() > 1:
        _describe_patches(page, study, solution)


def _answer(study: Study, solution: Solution, money: Callable[[float], str]) -> str:
    problem = study.problem
    met = int(problem.is_met(solution.held).sum())
    chosen = (solution.selected.sum(), len(problem.cost))
    units = tr("{0:,} of the {1:,} cells", *chosen) if study.ids is None else tr("{0:,} of the {1:,} units", *chosen)
    cost = money(solution.cost)
    if met == len(problem.targets):
        if study.costs_hectares:
            return tr("Selecting {0} meets every target on {1}.", units, cost)
        return tr("Selecting {0} meets every target at a cost of {1}.", units, cost)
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


def _details(study: Study, solution: Solution, money: Callable[[float], str], outline: str) -> str:
    problem = study.problem
    patches = int(solution.patches.max())
    sentences = []
    if problem.boundaries and patches == 1:
        sentences.append(tr("The selection is one piece, with an outline of {0}.", outline))
    elif problem.boundaries and patches:
        sentences.append(tr("The selection lies in {0} patches, with an outline of {1}.", spelled(patches), outline))
    if len(problem.locked_in):
        locked = money(problem.cost[problem.locked_in].sum())
        sentences.append(tr("What was locked in accounts for {0} of that cost.", locked))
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
    names = np.array(problem.feature_names, object)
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
        return Figures([f"{value:,.{-round(math.log10(last_digit(total)))}f}" for value, total in rows])

    columns = [
        (tr("Feature"), names[order]),
        (tr("Total"), amounts(totals)),
        (tr("Target"), amounts(problem.targets)),
        (tr("Held"), amounts(solution.held)),
        *[(tr("Of it locked in"), amounts(locked))] * bool(locked.any()),
        (tr("Share of the target"), Shares(reached[order])),
        *[(tr("Weight"), weights[order])] * bool(has_weights),
        *[(tr("Met"), np.where(is_met, tr("Yes"), tr("No"))[order].tolist())] * (not is_met.all()),
    ]
    page.table(tr("Features and targets"), columns)


def _bars(names: np.ndarray, held: np.ndarray, targets: np.ndarray, is_met: np.ndarray) -> str:
    scale = BAR_LENGTH / (max(held.max(), targets.max()) or 1)
    parts = []
    for row, name in enumerate(names.tolist()):
        top = ROW * row
        parts += [
            charts.text(
                BAR_START - 8, top + 15, name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…", "end"
            ),
            charts.box(BAR_START, top + 4, held[row] * scale, ROW - 8, SELECTED if is_met[row] else SHORT),
            charts.box(BAR_START + targets[row] * scale - 1, top + 1, 2, ROW - 2, "#1d2a2f"),
            charts.text(BAR_START + max(held[row], targets[row]) * scale + 8, top + 15, share(held[row])),
        ]
    return charts.svg(ROW * len(names), parts)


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
    page.table(tr("Patches"), columns, note, appendix=True)
