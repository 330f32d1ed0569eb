"""An allocation to pixels as layers."""

import numpy as np
from qgis.core import QgsGeometry

from ...solvers.core.language import tr
from ...solvers.pixel_allocation.problem import Flows, Solution
from ..gis import raster_styles, styles
from ..gis.compat import Wkb
from ..gis.layers import Raster, Vector, class_type
from ..gis.vector.geometry import outline
from .read import Study

LARGEST_PALETTE = 2**16 - 1
AREA_OPACITY = 0.8
AREA_OUTLINE_MM = 0.1
WIDEST_FLOW_MM = 0.2


def on_grid(study: Study, values: np.ndarray) -> np.ndarray:
    """(rows, columns), from a value for each pixel. Other cells are 0."""
    picture = np.zeros(study.grid.shape, values.dtype)
    picture[tuple(study.cells.T)] = values
    return picture


def amount_raster(study: Study, flows: Flows) -> Raster:
    """What each pixel gets from all sources."""
    loads = np.bincount(flows.pixels, flows.amounts, len(study.cells)).astype(float)
    return Raster(study.grid, on_grid(study, loads), None, raster_styles.ramp(loads[loads > 0], hide_zero=True))


def main_source_raster(study: Study, flows: Flows) -> Raster:
    """The source that sends each pixel the most, numbered from 1."""
    codes: np.ndarray = np.zeros(len(study.cells), class_type(len(study.sources)))
    largest_first = flows.where(np.argsort(-flows.amounts, kind="stable"))
    pixels, first = np.unique(largest_first.pixels, return_index=True)
    codes[pixels] = largest_first.sources[first] + 1
    return raster_styles.numbered(study.grid, on_grid(study, codes), study.sources.id_texts)


def cluster_raster(study: Study, plan: Solution) -> Raster:
    """Each pixel's cluster, numbered from 1."""
    clusters = np.asarray(plan.clusters)
    count = int(clusters.max(initial=0)) + 1
    codes: np.ndarray = (clusters + 1).astype(class_type(count))
    if count > LARGEST_PALETTE:
        return Raster(study.grid, on_grid(study, codes), 0, raster_styles.ramp(codes))
    return raster_styles.numbered(study.grid, on_grid(study, codes), [str(code) for code in range(1, count + 1)])


def source_totals(study: Study, plan: Solution) -> dict[str, np.ndarray]:
    """The columns of `OUTPUT_AREAS` but the id, with an entry for each source."""
    flows = plan.flows
    by_flow = {
        "amount": flows.amounts,
        "area_ha": study.ground.hectares(study.cells[flows.pixels]),
        "cost": flows.amounts * study.problem.unit_costs(flows.sources, flows.pixels),
    }
    sums = {name: np.bincount(flows.sources, part, len(study.sources)).astype(float) for name, part in by_flow.items()}
    return {**sums, "marginal_cost": plan.marginal_costs}


def area_layer(study: Study, plan: Solution) -> Vector:
    """The outline of each source's pixels."""
    ids = study.sources.ids
    cells_of_sources = np.split(
        study.cells[plan.flows.pixels], np.searchsorted(plan.flows.sources, np.arange(1, len(ids)))
    )
    return Vector(
        {"id": ids, **source_totals(study, plan)},
        Wkb.MultiPolygon,
        study.grid.crs,
        lambda: (outline(study.grid, cells) if len(cells) else QgsGeometry() for cells in cells_of_sources),
        styles.areas("id", _legend(study), AREA_OPACITY, outline=AREA_OUTLINE_MM),
    )


def flow_layer(study: Study, flows: Flows) -> Vector:
    """A line for each link."""
    cells = study.cells[flows.pixels].astype(int)
    columns = {
        "from_id": study.sources.ids[flows.sources],
        "to_id": cells @ [study.grid.shape[1], 1],
        "amount": flows.amounts,
        "travel": study.problem.travel.between(flows.sources, flows.pixels),
        "cost": flows.amounts * study.problem.unit_costs(flows.sources, flows.pixels),
        "row": cells[:, 0],
        "col": cells[:, 1],
    }
    style = styles.flows(flows.amounts, "from_id", _legend(study), WIDEST_FLOW_MM)
    starts = study.sources.xy(study.grid.crs)[flows.sources]
    return study.travel.lines(columns, starts, study.grid.to_map(cells + 0.5), style)


def _legend(study: Study) -> dict[object, str]:
    return study.sources.classes(np.ones(len(study.sources), bool), tr("source"))
