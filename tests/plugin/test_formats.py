"""Column names, ids and texts through each format."""

import json
import random
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis import core
from qgis.PyQt.QtCore import QByteArray, QDate
from support import Feedback, column, rows, run
from writing_support import points, tables

from allocus.algorithms.gis import styles
from allocus.algorithms.gis.compat import TEXT
from allocus.algorithms.gis.layers import Vector
from allocus.algorithms.gis.tables.ids import id_text, positions
from allocus.algorithms.gis.writing import formats, long_tables

EXTENSIONS = ["gpkg", "shp", "geojson", "geojsonl", "fgb", "csv", "xlsx", "ods", "sqlite", "gml", "kml", "tab", "mif"]
NAMES = [
    *("fid", "FID", "row_fid", "ogc_fid", "geom", "geometry", "gml_id", "boundedBy", "timestamp", "name", "NAME"),
    *("select", "a b", "a_b", 'pipe 6"', "l'eau", "a:b", "a&b=%20", "<a>", "a,b", "a\nb", " a ", "", "2020", "=1+1"),
    *("of:=1", "[1]", "año_población", "人口人口人口", "population_2020", "population_2021", "mean_trave", "x" * 70),
]
PIECES = ["007", "1e5", "=1+1", "of:=1+1", "+39", "-a", "@x", "[1]", '{"a": 1}', "TRUE", "é人😀", '"', "'", "<b>&amp;"]
PIECES += ["a  b", "a\nb", "a\tb", "a,b;c", "\\", "%s", "NULL"]
IDS = {
    "text": lambda draw, pieces: list(
        dict.fromkeys("".join(draw.choices(pieces, k=draw.randint(1, 2))) for _ in range(12))
    ),
    "codes": lambda draw, pieces: ["007", "7", "0.50", "1e3", "060750101001000123"],
    "whole": lambda draw, pieces: draw.sample(range(-(2**40), 2**40), 6),
    "long": lambda draw, pieces: [2**53 + 1, 2**53, 2**63 - 1, -5, draw.randrange(10**15, 10**16)],
    "long reals": lambda draw, pieces: [1234567890123456.0, 1234567890123457.0, 7.0],
}


def read(path):
    """The rows in the order of `place`, each as a dictionary."""
    options = ["HEADERS=FORCE"] if path.suffix in (".xlsx", ".ods") and gdal.VersionInfo() >= "3080000" else []
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=options)
    return sorted((feature.items() for feature in dataset.GetLayer(0)), key=lambda row: int(row["place"]))


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_awkward_names_ids_and_texts_come_back(extension):
    pieces = [piece for piece in PIECES if extension != "mif" or "\n" not in piece]  # It holds no line break.
    for seed, kind in enumerate([*IDS, "text", "text"]):
        draw = random.Random(f"{extension} {seed}")
        ids = np.array(IDS[kind](draw, pieces), object if kind in ("text", "codes") else None)
        names = draw.sample(NAMES, 16) if seed else NAMES
        # Each text ends with its column's number, so that it is found under whatever name the column gets.
        copied = {name: [f"{draw.choice(pieces)}#{number}" for _ in ids] for number, name in enumerate(names)}
        own = {"site_id": ids, "place": np.arange(len(ids)), "mean_travel": np.arange(len(ids)) + 0.25}
        layer = points(copied | own, own_fields=[core.QgsField(name, TEXT) for name in names])
        warnings = []
        layer.save(path := Path(f"{seed}.{extension}"), warn=warnings.append)
        back = read(path)
        guarded = {"csv": ("=", "+", "-", "@"), "ods": ("of:=",)}.get(extension, ())

        def expected(text, guarded=guarded):
            return f"'{text}" if isinstance(text, str) and text.startswith(guarded) else id_text(text)

        assert [id_text(row["site_id"]) for row in back] == [expected(one) for one in ids.tolist()]
        if not any(str(one).startswith("'") for one in ids):
            assert positions(ids, [row["site_id"] for row in back]).tolist() == list(range(len(ids)))
        travel = "mean_trave" if extension == "shp" else "mean_travel"
        assert [float(row[travel]) for row in back] == own["mean_travel"].tolist()
        for name, texts in copied.items():
            (found,) = (key for key in back[0] if [row[key] for row in back] == [expected(text) for text in texts])
            assert found.lower() in (name.lower(), expected(name)) or f'"{name}" → ' in " ".join(warnings)


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson", "fgb", "xlsx", "kml"])
def test_columns_of_any_type_are_carried(extension):
    Path("in.geojson").write_text(
        json.dumps({"type": "Feature", "geometry": None, "properties": {"list": [1, 2], "map": {"a": "é"}, "on": True}})
    )
    source = core.QgsVectorLayer("in.geojson")
    more = core.QgsVectorLayer("None?field=day:date&field=blob:binary", "", "memory")
    fields = [*source.fields(), *more.fields()]
    values = [*next(source.getFeatures()).attributes(), QDate(2020, 1, 2), QByteArray(b"ab")]
    columns = {field.name(): [value] for field, value in zip(fields, values, strict=True)}
    points(columns | {"place": np.array([0])}, own_fields=fields).save(path := Path(f"out.{extension}"))
    (row,) = read(path)
    assert (json.loads(row["list"]), json.loads(row["map"]), row["on"]) == ([1, 2], {"a": "é"}, 1)
    assert (row["day"].replace("/", "-"), row["blob"]) == ("2020-01-02", b"ab".hex())


def test_no_cell_of_a_spreadsheet_is_a_formula():
    table = Vector({"of:=2": np.array(["=1+1", "of:=1+1", "+1", "@a"]), "place": np.arange(4)})
    table.save(Path("a.ods"))
    table.save(Path("a.xlsx"))
    assert b"formula" not in zipfile.ZipFile("a.ods").read("content.xml").partition(b"<office:body")[2]
    assert b"<f>" not in zipfile.ZipFile("a.xlsx").read("xl/worksheets/sheet1.xml")


def test_negative_numbers_in_a_csv_column_of_text_are_not_guarded():
    texts = ["-1.5", "-1,5", "-1e-05", "-.5", "-1-1", "-1\n"]
    Vector({"text": np.array(texts), "place": np.arange(6)}).save(Path("a.csv"))
    assert [row["text"] for row in read(Path("a.csv"))] == [*texts[:4], "'-1-1", "'-1\n"]


@pytest.mark.parametrize(
    ("extension", "text", "kept"), [("shp", "é" * 200, "é" * 127), ("ods", "a\x01", "a\ufffd")], ids=range(2)
)
def test_a_text_that_does_not_fit_is_a_warning_but_an_id_is_an_error(extension, text, kept):
    warnings = []
    points({"note": np.array([text]), "place": np.array([0])}).save(
        path := Path(f"a.{extension}"), warn=warnings.append
    )
    assert read(path)[0]["note"] == kept
    assert "1 were changed" in warnings[0]
    with pytest.raises(OSError, match="cannot hold the id"):
        points({"id": np.array([text])}).save(Path(f"b.{extension}"))


def test_rows_are_never_dropped(monkeypatch):
    layer = points({"place": np.arange(3)})
    with pytest.raises(OSError, match="no geometry"):
        replace(layer, geometries=lambda: [*layer.geometries()[:2], core.QgsGeometry()]).save(Path("a.fgb"))
    monkeypatch.setitem(formats.FORMATS, "XLSX", replace(formats.FORMATS["XLSX"], most_rows=2))
    with pytest.raises(OSError, match="It has 3 rows"):
        layer.save(Path("a.xlsx"))


@pytest.mark.parametrize("name", ["a.shp", "a.dbf", "A.SHP", "a.sqlite", "a.geojsonl"])
def test_a_table_is_found_under_the_name_that_was_asked_for(name):
    Vector({"id": np.array(["x", "y"]), "place": np.arange(2)}).save(Path(name))
    assert column(name, "id") == ["x", "y"]


def test_a_copied_column_does_not_take_the_name_that_a_style_needs():
    columns = {"utilisatio": ["mine"], "utilisation": np.array([7])}
    style = styles.classed_markers("utilisation", {7: "seven"}, 2, "circle")
    points(columns, style, [core.QgsField("utilisatio", TEXT)]).save(Path("a.shp"))
    layer = core.QgsVectorLayer("a.shp")
    assert column(layer, layer.renderer().classAttribute()) == [7]


def test_a_fid_that_is_a_key_stays_the_key():
    points({"fid": np.array([4, 9])}).save(Path("a.gpkg"))
    layer = core.QgsVectorLayer("a.gpkg")
    assert (layer.fields().names(), sorted(layer.allFeatureIds())) == (["fid"], [4, 9])


@pytest.mark.parametrize("keys", [[4, 9], [9, 4], [4, 4]])
@pytest.mark.parametrize("name", ["fid", "FID"])
def test_a_later_column_called_fid_keeps_its_values_and_leaves_the_first_ones(name, keys):
    points({"id": np.array([1, 2]), "load": np.array([5.0, 6]), name: np.array(keys)}).save(Path("a.gpkg"))
    assert [(row["id"], row["load"], row[name]) for row in rows("a.gpkg")] == [(1, 5, keys[0]), (2, 6, keys[1])]


def test_a_demand_column_called_fid_is_carried_into_a_geopackage():
    """Two homes on a parallel, 0.01° apart, with the site at the second: 0.01° × 84.6 km."""
    Path("homes.csv").write_text("fid,geom,lon,lat\n1,a,3,40.65\n1,b,3.01,40.65\n")
    Path("sites.csv").write_text("lon,lat\n3.01,40.65\n")
    given = {"DEMAND": "homes.csv", "CANDIDATES": "sites.csv", "FACILITIES": 1}
    results = run("locateallocate", Feedback(), **given, OUTPUT="out.gpkg", OUTPUT_DEMAND="out.gpkg")
    assert results["OBJECTIVE"] == pytest.approx(0.846, abs=0.002)
    assert [(row["fid"], row["geom"]) for row in rows(results["OUTPUT_DEMAND"])] == [("1", "a"), ("1", "b")]


@pytest.mark.parametrize("suffix", ["csv", "gpkg"])
def test_a_long_table_is_written_as_a_short_one_is(monkeypatch, suffix):
    columns = {
        "from_id": np.array(["a", "007", 'the "Dell", upper', "two\nlines", "Añora", " x", "a;b"], object),
        'to "id"': np.array([1, -2, 3, 2**53 + 1, 5, 6, 7]),
        "travel": np.array([0, 1 / 3, np.inf, np.nan, 1e-7, 1e12, 2.5]),
    }
    Vector(columns).save(Path(f"short.{suffix}"))
    monkeypatch.setattr(long_tables, "FEWEST_ROWS", 2)
    monkeypatch.setattr(long_tables, "ROWS_AT_ONCE", 4)
    assert long_tables.is_long(Vector(columns), suffix.upper())
    Vector(columns).save(Path(f"long.{suffix}"))
    assert list(tables(f"long.{suffix}").values()) == list(tables(f"short.{suffix}").values())
    assert core.QgsVectorLayer(f"long.{suffix}").featureCount() == 7
