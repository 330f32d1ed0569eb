"""`allocus:scorecriterion`: one layer, as a raster of scores."""

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..gis import raster_styles
from ..gis.compat import ANY_TABLE
from ..gis.layers import Raster
from .read import measure
from .scores import BEST, WORST, read_scale

GOOD_TO_BAD = ("#2c7bb6", "#ffffbf", "#d7191c")


class ScoreCriterion(Algorithm):
    """Prepares a factor for the algorithms that plan on rasters. It needs no engine."""

    ID = "scorecriterion"
    TITLE = tr("Score a criterion")
    GROUP = "rasters"
    TAGS = "suitability, reclassify, rescale, slope, distance, proximity, factor, multi-criteria"
    HELP = tr(
        "Turns one layer into a factor for a compact site: a raster of scores from 1 (best) to 100, with no data "
        "where a cell is barred.\n"
        "It measures a raster's value, its slope, or the distance to features, from layers in any CRS. A table "
        "then gives the scores. For flat land, measure the slope, and enter the values 0, 15 and 15 with the "
        "scores 1 and 100, leaving the last score blank. The score then rises up to 15 degrees, and steeper cells are "
        "barred.\n"
        "Give every criterion the same grid, so that none is resampled twice."
    )

    def declare(self) -> list[p.Parameter]:
        return [
            p.raster("RASTER", tr("Raster"), tr("The layer whose value or slope is scored."), optional=True),
            p.features(
                "FEATURES",
                tr("Features"),
                tr("Instead of a raster: the points, lines or polygons whose distance is scored."),
                True,
                ANY_TABLE,
            ),
            p.choice(
                "MEASURE",
                tr("Measure"),
                tr("What is scored. A distance is on the ground, from the cell's centre, and is 0 inside a polygon."),
                (tr("The raster's value"), tr("The raster's slope (degrees)"), tr("Distance to the features (m)")),
            ),
            p.choice(
                "SCORING",
                tr("Scoring"),
                tr(
                    "How values between the rows are scored. Lines are level beyond the ends. A step holds from its "
                    "value up to the next, and the first also below. A class that has no row is barred."
                ),
                (tr("Straight lines"), tr("Steps"), tr("Classes")),
            ),
            p.matrix(
                "SCORES",
                tr("Table of scores"),
                tr(
                    "Rows of a measured value and its score, from 1 (best) to 100. An empty score bars. With no rows, "
                    "the lowest value scores 1 and the highest 100."
                ),
                [tr("Value"), tr("Score")],
                blanks=["", tr("barred")],
            ),
            p.raster(
                "GRID", tr("Grid"), tr("The output gets this raster's cells. The default is the scored raster's."), True
            ),
            p.number(
                "CELL_SIZE",
                tr("Cell size (m)"),
                tr("Makes a new grid of square cells of this size, over the same area."),
                optional=True,
                minValue=0,
            ),
            *p.advanced(
                p.extent(),
                *p.shown_if(
                    "MEASURE",
                    p.choice(
                        "HEIGHT_UNIT",
                        tr("Unit of height"),
                        tr(
                            "The unit of the heights whose slope is measured. Automatic is the one that the file "
                            "names, or else its CRS's, or else metres."
                        ),
                        (tr("Automatic"), tr("Metres"), tr("Feet")),
                    ),
                    among=(1,),
                ),
            ),
            p.raster_output(
                "OUTPUT", tr("Scores"), tr("Each cell's score from 1 (best) to 100, with no data where it is barred.")
            ),
            p.raster_output(
                "OUTPUT_MEASURE", tr("Measured values"), tr("The value, slope or distance, before it is scored."), False
            ),
        ]

    def perform(self, inputs: Inputs, outputs: Outputs) -> None:
        scale = read_scale(inputs)
        criterion = measure(inputs, scale)
        values = criterion.values
        scores = scale.apply(values, criterion.layer, inputs.log)
        ends = (figure(float(f"{end:.6g}")) for end in (np.nanmin(values), np.nanmax(values)))
        spread = tr("{0} runs from {1} to {2}.", criterion.title, *ends)
        scored = np.count_nonzero(~np.isnan(scores))
        if not scored:
            raise InputError(tr("{0} bars every cell. {1}", inputs.label("SCORES"), spread))
        barred = np.count_nonzero(~np.isnan(values)) - scored
        inputs.log.info(tr("{0} Of its cells, {1:,} have a score and {2:,} are barred.", spread, scored, barred))
        style = raster_styles.ramp_between(_legend_ends(scores), GOOD_TO_BAD)
        title = criterion.score_title
        outputs.titles |= {"OUTPUT": title, "OUTPUT_MEASURE": criterion.title}
        rule = scale.in_words(criterion.title)
        outputs.write("OUTPUT", Raster(criterion.grid, scores, np.nan, style, band_names=[title], scoring=rule))
        if outputs.wants("OUTPUT_MEASURE"):
            measured = Raster(criterion.grid, values, np.nan, raster_styles.ramp(values), band_names=[criterion.title])
            outputs.write("OUTPUT_MEASURE", measured)


def _legend_ends(scores: np.ndarray) -> dict[float, str]:
    """The scores that occur. They may be meant as doses or yields, where low is not good."""
    low = float(np.nanmin(scores))
    high = float(np.nanmax(scores))
    if low == high:
        low = BEST
        high = WORST
    return {low: tr("{0:.3g} (best as a factor)", low), high: tr("{0:.3g} (worst as a factor)", high)}
