"""Charts, colours, legends and the Layers panel."""

import itertools
import math
import re

import numpy as np
import pytest
from qgis import core
from qgis.PyQt.QtCore import QSize
from support import column
from writing_support import points, write

from allocus.algorithms.framework.loading import NO_FAMILY, RunGroup
from allocus.algorithms.gis import palette, styles
from allocus.algorithms.report import charts


def drawn(svg, hue):
    """The values at which a line is drawn, read off the chart's own vertical axis."""
    ticks = re.findall(r'<text x="102.0" y="([\d.]+)" text-anchor="end">([^<]+)', svg)
    heights = [float(y) - 4 for y, _ in ticks][::-1]
    values = [float(label.replace(",", "")) for _, label in ticks][::-1]
    paths = re.findall(rf'<path d="([^"]+)" fill="none" stroke="{hue}"', svg)
    return np.interp([float(y) for path in paths for y in re.findall(r"V([\d.]+)", path)], heights, values).tolist()


@pytest.mark.parametrize("scale", [1e-6, 1, -1, 1e9])
def test_the_convergence_chart_draws_only_values_that_were_reached(scale):
    history = [(0, math.inf, -math.inf), (1, 900, 0), (2, 500, 90), (3, 110, 95), (4, 100, 99)]
    svg = charts.closing([(seconds, scale * best, scale * bound) for seconds, best, bound in history])
    assert drawn(svg, styles.colour(0)) == pytest.approx([scale * 110, scale * 100], rel=1e-3)
    assert drawn(svg, styles.colour(1)) == pytest.approx([scale * 90, scale * 95, scale * 99], rel=1e-3)
    assert "Earlier values lie off the chart" in svg


def test_a_bound_that_is_unknown_is_not_drawn():
    svg = charts.closing([(0, 11, -math.inf), (1, 10, -math.inf)])
    assert drawn(svg, styles.colour(0)) == pytest.approx([11, 10])
    assert drawn(svg, styles.colour(1)) == []
    assert "off the chart" not in svg


def test_an_unknown_value_is_no_bar_of_0():
    assert re.findall(r'"start">([^<]+)', charts.bars(["a", "b", "c"], [math.nan, 0, 2])) == ["–", "0", "2"]


def painted(layer):
    """The colour of each feature as QGIS draws it, and the rows of the legend."""
    opened = layer.blank()
    layer.fill(opened.dataProvider())
    layer.style(opened)
    settings = core.QgsMapSettings()
    settings.setLayers([opened])
    settings.setOutputSize(QSize(20 * layer.row_count, 20))
    first = next(opened.getFeatures()).geometry().asPoint()
    settings.setExtent(
        core.QgsRectangle(first.x() - 50, first.y() - 50, first.x() + 100 * layer.row_count - 50, first.y() + 50)
    )
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    colours = [job.renderedImage().pixelColor(20 * index + 10, 10).name() for index in range(layer.row_count)]
    return colours, [item.label() for item in opened.renderer().legendSymbolItems()]


def sites(ids, chosen):
    classes = styles.Classes({ids[index]: str(ids[index]) for index in chosen}, chosen)
    return points({"id": np.array(ids)[chosen]}, styles.classed_markers("id", classes, 4, "square"))


@pytest.mark.parametrize("ids", [list(range(120)), [f"it's \\ [% {number} %]" for number in range(120)]])
def test_a_site_keeps_its_colour_and_120_share_a_row_of_the_legend(ids):
    every, legend = painted(sites(ids, list(range(120))))
    assert len(set(every)) == 120
    assert legend == ["120 colours, one for each site"]
    assert painted(sites(ids, [3, 50])) == ([every[3], every[50]], [str(ids[3]), str(ids[50])])


def test_no_two_of_the_first_fifty_colours_are_alike():
    """In Oklab a difference of 2 can just be seen, and pure red is at (62.8, 22.5, 12.6)."""
    assert palette.lab(["#ff0000"])[0] == pytest.approx([62.8, 22.5, 12.6], abs=0.1)
    places = palette.lab([styles.colour(index) for index in range(50)])
    assert min(math.dist(one, other) for one, other in itertools.combinations(places, 2)) > 7


def test_demand_with_no_site_is_grey_among_many_sites():
    style = styles.by_class("site_id", dict.fromkeys(range(30), ""), 4, "Not covered")
    colours, legend = painted(points({"site_id": np.ma.array([0, 1, 2], mask=[False, True, False])}, style))
    assert colours == [styles.colour(0), styles.OTHERS, styles.colour(2)]
    assert legend[1:] == ["Not covered"]


def test_each_runs_layers_arrive_in_one_group_at_the_top(qgis_new_project, monkeypatch):
    # Newer versions ask the window for its layer tree, which pytest-qgis's stand-in lacks.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    root = core.QgsProject.instance().layerTreeRoot()
    root.addGroup("Mine")
    write(load=True, OUTPUT="a.gpkg", OUTPUT_TABLE="a.gpkg", OUTPUT_RASTER="a.gpkg")
    write(load=True, OUTPUT="TEMPORARY_OUTPUT")
    assert [node.name() for node in root.children()] == ["Writer", "Writer: a", "Mine"]
    assert len(root.children()[0].findLayers()) == 1
    sources = [node.layer().source().rpartition("/")[2] for node in root.children()[1].findLayers()]
    assert sources == ["a.gpkg|layername=a", "a.gpkg:a_raster", "a.gpkg|layername=a_table"]
    assert len(core.QgsProject.instance().mapLayers()) == 4


def test_a_new_plan_puts_away_its_like_and_the_scores_but_not_the_users_layers(qgis_new_project):
    project = core.QgsProject.instance()

    def arrive(name, group):
        group.take(project.addMapLayer(core.QgsVectorLayer("Point", name, "memory")), project, 0)

    for name, family in (("scores", NO_FAMILY), ("waste", "waste"), ("old sites", "sites")):
        arrive(name, RunGroup(name, family))
    basemap = project.addMapLayer(core.QgsVectorLayer("Point", "basemap", "memory"), False)
    project.layerTreeRoot().findGroup("old sites").addLayer(basemap)
    together = {name: RunGroup(name, "sites") for name in ("north", "south")}
    for name, group in together.items():
        arrive(name, group)
    shown = {node.name() for node in project.layerTreeRoot().findLayers() if node.isVisible()}
    assert shown == {"waste", "basemap", "north", "south"}


@pytest.mark.parametrize("output", ["a.gpkg", "a.gpkg|layername=b", "a.geojson"])
def test_a_second_run_into_a_loaded_file_shows_the_new_plan(qgis_new_project, monkeypatch, output):
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    write(load=True, OUTPUT=output)
    write(load=True, layers={"OUTPUT": points({"load": np.array([5, 6])})}, OUTPUT=output)
    groups = core.QgsProject.instance().layerTreeRoot().children()
    assert all(group.children() for group in groups)
    assert column(groups[0].findLayers()[0].layer(), "load") == [5, 6]
