"""The places of a layer, its CRS and the files behind it, read without the engine."""

import weakref
import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis import core
from support import Feedback, X, Y, column, opened, run, vector

from allocus.algorithms.framework.features import Features
from allocus.solvers.core.errors import InputError


def origins(layer, feedback=None):
    return Features(opened("travelcosts", feedback, ORIGINS=layer), "ORIGINS", "Origin")


def saved(path, x, y, crs="None", more=""):
    Path("point.csv").write_text(f'WKT,name\n"POINT ({x} {y})",a\n')
    options = ["-a_srs", crs, "-nlt", "POINT", "-select", "name", *more.split()]
    gdal.VectorTranslate(path, "point.csv", options=options)
    return str(Path(path).absolute())


UNDEFINED_DEGREES = (
    'GEOGCS["Undefined geographic SRS",DATUM["unknown",SPHEROID["unknown",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
)


@pytest.mark.parametrize(
    ("suffix", "crs"),
    [
        *((suffix, "None") for suffix in ("gpkg", "shp", "geojson", "tab", "fgb", "sqlite", "gml")),
        *((suffix, UNDEFINED_DEGREES) for suffix in ("gpkg", "shp", "fgb")),
        *((suffix, 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]') for suffix in ("gpkg", "shp")),
        ("gpkg", 'LOCAL_CS["Undefined Cartesian SRS with unknown unit",UNIT["unknown",1]]'),
        ("shp", 'LOCAL_CS["Unknown",UNIT["Meter",1]]'),
    ],
)
def test_each_way_to_have_no_crs(suffix, crs):
    layer = core.QgsVectorLayer(saved(f"a.{suffix}", 600, 800, crs), "a")
    before = layer.crs()
    places = origins(layer, feedback := Feedback())
    places.locate()
    assert not places.crs.isValid()
    assert places.xy(places.crs)[0] == pytest.approx([600, 800], abs=0.1)
    assert feedback.warnings == ['"a" has no CRS. It is taken to be in that of the others, or in metres.']
    inputs = opened("compactsite", EXCLUDE=layer)
    assert not inputs.source("EXCLUDE").sourceCrs().isValid()
    assert layer.crs() == before


def test_geopackages_without_a_crs_are_in_metres():
    layers = {"ORIGINS": saved("a.gpkg", 0, 0), "DESTINATIONS": saved("b.gpkg", 60, 80)}
    assert column(run("travelcosts", **layers)["OUTPUT"], "travel") == pytest.approx([0.1])


def test_points_without_a_crs_that_lie_at_their_longitudes_are_in_degrees():
    Path("wells.csv").write_text("lon,lat\n3.5,40.5\n")
    for keep, name in (("YES", "kept.gpkg"), ("NO", "bare.gpkg")):
        options = ["X_POSSIBLE_NAMES=lon", "Y_POSSIBLE_NAMES=lat", f"KEEP_GEOM_COLUMNS={keep}"]
        gdal.VectorTranslate(name, gdal.OpenEx("wells.csv", open_options=options))
    assert origins("kept.gpkg").crs.authid() == "EPSG:4326"
    origins("bare.gpkg", feedback := Feedback()).locate()
    assert "could be degrees" in feedback.warnings[-1]


def test_a_selection_from_a_layer_without_a_crs_holds():
    layer = vector("plan", [(0, 0), (300, 400)], "", name=["a", "b"])
    layer.setCrs(core.QgsCoordinateReferenceSystem.fromWkt(UNDEFINED_DEGREES))
    layer.selectByIds([2])
    core.QgsProject.instance().addMapLayer(layer)
    try:
        chosen = origins(core.QgsProcessingFeatureSourceDefinition(layer.id(), True))
        assert (chosen.ids.tolist(), chosen.is_subset, chosen.crs.isValid()) == ([2], True, False)
    finally:
        core.QgsProject.instance().removeAllMapLayers()


def test_a_crs_that_is_stated_or_assigned_holds():
    layer = core.QgsVectorLayer(saved("a.gpkg", X, Y))
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32633"))
    assert origins(layer).crs.authid() == "EPSG:32633"
    with pytest.raises(InputError, match="latitude 120"):
        origins(saved("unnamed.shp", 30, 120, "+proj=longlat +ellps=intl")).locate()
    with pytest.raises(InputError, match="latitude 120"):
        origins(saved("swapped.geojson", 30, 120)).locate()


@pytest.mark.parametrize(
    "text",
    [
        "name,lon,lat\nw,-3.125,40.5\n",
        "name,lon,lat\nw,356.875,40.5\n",
        "name;Latitude;Longitude\nw;40,5;-3,125\n",
        "name\tlon\tlat\nw\t-3.125\t40.5\n",
        "stop_name,stop_lat,stop_lon\nw,40.5,-3.125\n",
        "name,decimalLatitude,decimalLongitude\nw,40.5,-3.125\n",
        "Wells\nname,Longitude (°),Latitude (°)\nw,3.125°W,40.5° N\n",
        "name,longitud,latitud\nw,3°07'30\"W,40°30'00\"N\n",
    ],
)
def test_a_table_of_longitude_and_latitude_is_points(text):
    Path("wells.csv").write_text(text, "utf-8")
    inputs = opened("compactsite", EXCLUDE="wells.csv")
    source = inputs.source("EXCLUDE")
    wells = origins("wells.csv")
    assert source.sourceCrs().authid() == wells.crs.authid() == "EPSG:4326"
    assert [one.geometry().asWkt() for one in source.getFeatures()] == [wells.geometries[0].asWkt()]
    assert wells.xy(wells.crs).tolist() == [[-3.125, 40.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,t\nw,1\n", "has no geometry, and no longitude and latitude columns"),
        ("from_lon,from_lat,to_lon,to_lat\n1,2,3,4\n", "has no geometry, and no longitude and latitude columns"),
        ("lon,lat\n500000,4000000\n", 'has the lon "500000", which is not a longitude in degrees'),
        ("lon,lat\n30,120\n", 'has the lat "120", which is not a latitude in degrees'),
    ],
)
def test_a_table_without_places_is_refused_only_where_they_are_needed(text, message):
    Path("wells.csv").write_text(text)
    wells = origins("wells.csv")
    assert not wells.located
    for use in (wells.locate, lambda: opened("compactsite", EXCLUDE="wells.csv").source("EXCLUDE")):
        with pytest.raises(InputError, match=message):
            use()


def test_a_table_without_places_lets_go_of_its_layer():
    """A layer that waits for the garbage collector may outlive GDAL, and QGIS then crashes as it ends."""
    Path("towns.csv").write_text("name,t\na,1\n")
    towns = weakref.ref(origins("towns.csv"))
    assert towns() is None


def test_features_to_avoid_that_have_no_place_are_counted():
    Path("wells.csv").write_text("name,lon,lat\na,1,2\nb,,\n")
    inputs = opened("compactsite", feedback := Feedback(), EXCLUDE="wells.csv")
    assert inputs.source("EXCLUDE").featureCount() == 1
    assert "have no place and are not used: 1, from row 2" in feedback.warnings[0]


def test_a_failed_geocoding_gets_a_warning():
    Path("wells.csv").write_text("lon,lat\n3.5,40.5\n0,0\n")
    origins("wells.csv", feedback := Feedback())
    assert "at longitude 0 and latitude 0, far from the others: 1" in feedback.warnings[0]


def test_feature_ids_that_repeat_lose_no_feature():
    feature = '{"type": "Feature", "id": 1, "properties": {}, "geometry": {"type": "Point", "coordinates": [%d, 2]}}'
    Path("merged.geojson").write_text(f'{{"type": "FeatureCollection", "features": [{feature % 3}, {feature % 4}]}}')
    merged = origins("merged.geojson")
    assert sorted(merged.xy(merged.crs)[:, 0]) == [3, 4]
    assert len(set(merged.id_texts)) == 2


def test_a_place_is_the_same_a_whole_turn_away():
    east = origins(vector("east", [(350, 10), (351, 10)], "EPSG:4326"))
    west = origins(vector("west", [(-10, 10), (-10, 10)], "EPSG:4326"))
    assert east.same_places(np.arange(2), west, np.arange(2)).tolist() == [True, False]


def test_own_columns_keep_their_values_under_names_that_differ():
    Path("homes.csv").write_text("fid,travel,Travel,travel_1,note,note,lon,lat\n7,a,b,c,d,e,3,40\n")
    layer = origins("homes.csv").extended({"travel": [0.5]}, None)
    expected = {"fid": "7", "travel_2": "a", "Travel_3": "b", "travel_1": "c", "note": "d", "note_1": "e"}
    assert {name: cells[0] for name, cells in layer.columns.items()} == expected | {
        "lon": "3",
        "lat": "40",
        "travel": 0.5,
    }


def files_behind(layer, **more):
    return {path.name for path in opened("locateallocate", DEMAND=layer, **more).files}


def test_sidecars_archives_and_the_sources_of_nested_vrts_are_inputs():
    saved("a.shp", X, Y, "EPSG:32633")
    parts = {"a.shp", "a.shx", "a.dbf", "a.prj"}
    assert files_behind("a.shp") == parts
    Path("point.csvt").write_text("WKT,String\n")
    assert files_behind("point.csv") == {"point.csv", "point.csvt"}
    Path("a.csv").write_text("lon,lat\n1,2\n")
    assert files_behind("a.csv") == {"a.csv"}
    with zipfile.ZipFile("a.zip", "w") as archive:
        for part in parts:
            archive.write(part)
    assert files_behind(core.QgsVectorLayer(f"/vsizip/{Path('a.zip').absolute()}/a.shp")) == {"a.zip"}
    Path("sub").mkdir()
    layer = '<OGRVRTLayer name="a"><SrcDataSource relativeToVRT="1">{}</SrcDataSource></OGRVRTLayer>'.format
    Path("sub/inner.vrt").write_text(f"<OGRVRTDataSource>{layer('../a.shp')}</OGRVRTDataSource>")
    union = f'<OGRVRTUnionLayer name="all">{layer("sub/inner.vrt")}</OGRVRTUnionLayer>'
    Path("outer.vrt").write_text(f"<OGRVRTDataSource>{union}</OGRVRTDataSource>")
    assert files_behind("outer.vrt") == parts | {"inner.vrt", "outer.vrt"}


def test_layers_that_are_joined_queried_or_named_are_inputs():
    towns = core.QgsVectorLayer(saved("towns.gpkg", X, Y), "towns")
    census = core.QgsVectorLayer(saved("census.gpkg", X, Y), "census")
    project = core.QgsProject.instance()
    project.addMapLayers([towns, census])
    try:
        both = {"towns.gpkg", "census.gpkg"}
        assert files_behind(towns, WEIGHT="aggregate('census', 'count', name)") == both
        assert files_behind(core.QgsVectorLayer("?query=select * from census", "view", "virtual")) == {"census.gpkg"}
        join = core.QgsVectorLayerJoinInfo()
        join.setJoinLayer(census)
        join.setJoinFieldName("name")
        join.setTargetFieldName("name")
        towns.addJoin(join)
        assert files_behind(towns) == both
    finally:
        project.removeAllMapLayers()


@pytest.mark.parametrize("part", ["dbf", "shp", "fgb", "gml", "geojsonl"])
def test_a_file_that_breaks_off_is_refused(part):
    Path("whole.csv").write_text("WKT,n\n" + "".join(f"POINT({n / 100} 1),{n}\n" for n in range(301)))
    path = Path(f"cut.{part.replace('dbf', 'shp')}").absolute()
    gdal.VectorTranslate(str(path), "whole.csv", options="-a_srs EPSG:4326 -nlt POINT -select n")
    content = path.with_suffix(f".{part}").read_bytes()
    path.with_suffix(f".{part}").write_bytes(content[: len(content) * 3 // 4])
    with pytest.raises(InputError, match='"cut" could not be read to its end'):
        origins(str(path))


def test_the_other_folders_of_a_kml_file_and_shapefiles_of_an_archive_get_a_warning():
    mark = "<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>"
    folders = "".join(f"<Folder><name>{name}</name>{mark}</Folder>" for name in ("north", "south"))
    Path("both.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>')
    with zipfile.ZipFile("both.zip", "w") as archive:
        for name in ("north", "south"):
            saved(f"{name}.shp", 1, 2, "EPSG:4326")
            for file in Path().glob(f"{name}.*"):
                archive.write(file)
    for name in ("both.kml", "both.zip"):
        origins(str(Path(name).absolute()), feedback := Feedback())
        assert feedback.warnings == [
            f'Of the 2 tables in "{name}", "north" is read. For another, add |layername=south to the path.'
        ]
