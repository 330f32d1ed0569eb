"""Files as people save them give the plan of the clean file, or a message that names the cause."""

import re
from pathlib import Path

import numpy as np
import pytest
from headless import Headless
from osgeo import gdal, ogr
from support import Feedback, X, Y, column, opened, raster, refusal, rows, run, vector

from allocus.algorithms.framework.features import Features
from allocus.algorithms.travel.travel import Travel
from allocus.solvers.core.errors import InputError

HEADER = ["name", "lon", "lat", "weight", "must"]
TOWNS = [
    ["Añora", "15.01", "0.5", "1250.5", "yes"],
    ["Écija", "15.02", "0.5", "2", "no"],
    ["007", "15.3", "0.5", "30", "no"],
]


def lines(table, between=","):
    return "\n".join(between.join(row) for row in table) + "\n"


def commas(table):
    return [[cell.replace(".", ",") for cell in row] for row in table]


def located(path, **more):
    layers = {"DEMAND": str(path), "DEMAND_ID": "name", "CANDIDATES": str(path), "CANDIDATES_ID": "name"}
    return layers | {"WEIGHT": "weight", "REQUIRED": "must", "FACILITIES": 1, "OUTPUT_FLOWS": "TEMPORARY_OUTPUT"} | more


def read(path, **more):
    inputs = opened("locateallocate", **located(path, **more))
    towns = Features(inputs, "DEMAND", "Town")
    required = Features(inputs, "CANDIDATES", "Site").flags("REQUIRED")
    return towns.id_texts, towns.xy(towns.crs).tolist(), towns.amounts("WEIGHT", "weight").tolist(), *required


AS_READ = ("Añora", "Écija", "007"), [[15.01, 0.5], [15.02, 0.5], [15.3, 0.5]], [1250.5, 2, 30], True, False, False
CLEAN = lines([HEADER, *TOWNS])
FORMS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": lines([HEADER, *TOWNS], "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": lines([HEADER, *TOWNS], ";").encode(),
    "decimal commas": lines([HEADER, *commas(TOWNS)], ";").replace("1250", "1.250").encode(),
    "spaces in thousands": lines([HEADER, *commas(TOWNS)], ";").replace("1250", "1\u202f250").encode(),
    "commas in thousands": CLEAN.replace("1250.5", '"1,250.5"').encode(),
    "stated delimiter": ("sep=;\n" + lines([HEADER, *TOWNS], ";")).encode(),
    "title": ("Towns, 2024\n\n" + CLEAN).encode(),
    "padded title": ("Towns,,,,\n,,,,\n" + CLEAN).encode(),
    "empty rows": CLEAN.replace("\nÉ", "\n\n,,,,\nÉ").encode() + b"\n\n",
    "untidy headers": CLEAN.replace("name,lon,lat,weight", " Name,LON , Lat,Weight ").encode(),
    "other flags": CLEAN.replace("yes", "TRUE").replace(",no", ",0").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_csv_file_is_read_as_the_clean_one(form):
    Path("towns.csv").write_bytes(FORMS[form])
    assert read("towns.csv") == AS_READ


def test_an_expression_reads_decimal_commas_too():
    Path("towns.csv").write_bytes(FORMS["decimal commas"])
    assert read("towns.csv", WEIGHT='"weight" * 2 / 2') == AS_READ


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
@pytest.mark.parametrize("title", [[], [["Towns"], []]])
def test_spreadsheets_with_and_without_a_title(suffix, title):
    """OGR writes no header for fields with the names that it makes up, so the rows are the whole sheet."""
    book = ogr.GetDriverByName(suffix.upper()).CreateDataSource(f"towns.{suffix}")
    sheet = book.CreateLayer("towns", geom_type=ogr.wkbNone)
    for number in range(1, 6):
        sheet.CreateField(ogr.FieldDefn(f"Field{number}"))
    for row in [*title, HEADER, *TOWNS]:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for place, cell in enumerate(row):
            feature.SetField(place, cell)
        sheet.CreateFeature(feature)
    del feature, sheet, book
    assert read(f"towns.{suffix}") == AS_READ


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name,lon,lat,weight,must\na,15,0,"1,250",no\n', 'weight "1,250", which could be 1.25 or 1250'),
        ("name;lon;lat;weight;must\na;15;0;1.250;no\n", 'weight "1.250", which could be 1.25 or 1250'),
        ("name,lon,lat,weight,must\na,15,0,1,5,no\n", 'Line 2 of "towns" has 6 values, but its header has 5'),
        ("name,lon,lat,weight,must\na,15,0,5%,no\n", 'weight "5%", which is not a number'),
        ("name,lon,lat,weight,weight,must\na,15,0,1,2,no\n", '2 columns called "weight"'),
        ("name,lon,lat,weight,must\na,15,0,1,maybe\n", 'has "maybe" for Candidates: required'),
    ],
)
def test_what_is_ambiguous_is_named(text, message):
    Path("towns.csv").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        read("towns.csv")


def test_percent_signs_other_spellings_and_near_misses_in_a_table():
    Path("tech.csv").write_text("Technology;Reduction;Capacity;Fixed cost;costs\nburn;99,5 %;1 000;7;3\n")
    place, feedback = vector("place", [(X, Y)]), Feedback()
    layers = {"SOURCES": place, "PLANTS": place, "LANDFILLS": place, "TECHNOLOGIES": "tech.csv"}
    assert run("wastenetwork", feedback, **layers, WASTE="1000", LANDFILL_COST="1")["OBJECTIVE"] == pytest.approx(7 + 5)
    assert 'The column "costs" of "tech" is not used. Was "cost" meant?' in feedback.warnings


def travel(origins, destinations):
    """Straight lines need no engine."""
    inputs = opened("travelcosts", ORIGINS=origins, DESTINATIONS=destinations)
    layers = [Features(inputs, name, "Place") for name in ("ORIGINS", "DESTINATIONS")]
    return Travel(inputs, None, layers).matrix(*layers).ravel().tolist()


@pytest.mark.parametrize(
    "shape",
    [
        f"MultiPoint(({X} {Y}))",
        f"PointZM({X} {Y} 5 6)",
        f"Polygon(({X - 1} {Y - 1}, {X + 1} {Y + 1}, {X + 1} {Y - 1}, {X - 1} {Y + 1}, {X - 1} {Y - 1}))",
        f"LineString({X} {Y}, {X} {Y})",
    ],
)
def test_multipart_measured_and_invalid_geometries_have_a_place(shape):
    assert travel(vector("odd", [shape]), vector("to", [(X + 3000, Y + 4000)])) == pytest.approx([5], abs=0.002)


def test_an_empty_geometry_is_named():
    layers = {"ORIGINS": vector("some", [(X, Y), "Point EMPTY"]), "DESTINATIONS": vector("to", [(X, Y)])}
    assert 'Origin "2" of "some" has no geometry' in refusal("travelcosts", **layers)


def test_no_crs_feet_and_the_antimeridian():
    assert travel(vector("a", [(0, 0)], ""), vector("b", [(3000, 4000)], "")) == pytest.approx([5])
    assert travel(*(vector("ny", [(984_250 + feet, 200_000)], "EPSG:2263") for feet in (0, 10_000))) == pytest.approx(
        [3.048], 1e-5
    )
    assert travel(*(vector("fiji", [(lon, 0)], "EPSG:4326") for lon in (179.5, -179.5))) == pytest.approx(
        [111.319], 1e-5
    )


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_vector_formats_and_cut_column_names(suffix):
    Path("clean.csv").write_text(CLEAN.replace("weight", "people_served"), "utf-8")
    options = {
        "dstSRS": "EPSG:4326",
        "reproject": False,
        "layerCreationOptions": ["ENCODING=UTF-8"] * (suffix == "shp"),
    }
    source = gdal.OpenEx("clean.csv", open_options=["X_POSSIBLE_NAMES=lon", "Y_POSSIBLE_NAMES=lat"])
    gdal.VectorTranslate(f"towns.{suffix}", source, **options)
    assert read(f"towns.{suffix}", WEIGHT="people_served") == AS_READ


def best_cell(path):
    """The least value, and where the centre of its cell is."""
    inputs = opened("compactsite", FACTORS=[str(Path(path).absolute())])
    grid = inputs.grid("FACTORS")
    values = inputs.raster("FACTORS").read(grid)
    x, y = grid.to_map(np.add(np.unravel_index(np.nanargmin(values), values.shape), 0.5))
    return np.nanmin(values), round(x - X, 3), round(y - Y, 3)


VALUES = np.array([[5, 9, 7], [8, 6, 3]])


@pytest.mark.parametrize("kind", ["uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"])
def test_every_type_of_cell(kind):
    assert best_cell(raster("cells", VALUES.astype(kind))) == (3, 25, -15)


@pytest.mark.parametrize("name", ["cells.asc", "cells.vrt"])
def test_ascii_grids_and_virtual_rasters(name):
    gdal.Translate(name, raster("source", VALUES))
    assert best_cell(name) == (3, 25, -15)


def test_a_mask_band_and_a_rotated_grid():
    dataset = gdal.Open(path := raster("masked", VALUES), gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * (VALUES > 3).astype(np.uint8))
    del dataset
    assert best_cell(path) == (5, 5, -5)
    turned = raster("turned", VALUES, (X, 8, 6, Y, 6, -8))
    (site,) = rows(run("compactsite", FACTORS=[turned], SIZE=1, RESCALE=False, COMPACTNESS=0)["OUTPUT"])
    centre = site["shape"].centroid().asPoint()
    assert (site["score"], centre.x() - X, centre.y() - Y) == pytest.approx((3, 2.5 * 8 + 1.5 * 6, 2.5 * 6 - 1.5 * 8))


def test_a_grid_that_is_offset_by_half_a_cell_is_interpolated():
    first = raster("first", np.zeros((1, 2)))
    second = raster("second", np.array([[2.0, 4, 8]]), (X - 5, 10, 0, Y, 0, -10))
    inputs = opened("compactsite", FACTORS=[first, second])
    assert inputs.rasters("FACTORS")[1].read(inputs.grid("FACTORS")).tolist() == [[3, 6]]


def test_odd_paths_and_files_that_ogr_cannot_open_get_through_qgis_process(tmp_path):
    """QGIS loads no Python plugin at all from a profile with a double quote in its path."""
    folder = tmp_path / 'mis datos d\'été "数据"'
    folder.mkdir()
    (towns := folder / "pueblos ñ.csv").write_bytes(FORMS["utf-16"])
    Path("one.csv").write_text("id\nx\n")
    Path("pairs.csv").write_text("from_id,to_id,travel\nAñora,x,1\nÉcija,x,2\n007,x,3\n", "utf-8")
    given = {"DEMAND": towns, "DEMAND_ID": "name", "CANDIDATES": "one.csv", "CANDIDATES_ID": "id"}
    outputs = {"OUTPUT": folder / "el sitio's.gpkg", "OUTPUT_FLOWS": folder / "流.shp", "REPORT": folder / "ü.html"}
    headless = Headless(tmp_path / "mi perfil d'été 数据")
    assert headless.run("locateallocate", given | outputs | {"TRAVEL_TABLE": "pairs.csv"})["OBJECTIVE"] == 1 + 2 + 3
    assert column(outputs["OUTPUT"], "id") == ["x"]
    assert column(outputs["OUTPUT_FLOWS"], "from_id") == list(AS_READ[0])
