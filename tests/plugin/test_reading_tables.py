"""Rows, headers, columns and numbers, read without the engine."""

import json
import zipfile
from pathlib import Path

import pytest
from osgeo import gdal
from qgis import core
from support import Feedback, X, Y, opened, refusal, vector
from workbooks import workbook

from allocus.algorithms.framework.features import Features
from allocus.algorithms.framework.tables import Table
from allocus.algorithms.gis.compat import REAL
from allocus.algorithms.gis.tables.ids import id_array, positions
from allocus.solvers.core.errors import InputError

SHEETS = ["xlsx", "ods"]


def text_file(text, name="towns.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return str(Path(name).absolute())


def demand(layer, feedback=None, **parameters):
    return Features(opened("locateallocate", feedback, DEMAND=layer, **parameters), "DEMAND", "Town")


def weights(layer, weight="t", feedback=None):
    return demand(layer, feedback, WEIGHT=weight).amounts("WEIGHT", "weight", 1.0).tolist()


def required(layer, expression, feedback=None):
    inputs = opened("locateallocate", feedback, CANDIDATES=layer, REQUIRED=expression)
    return Features(inputs, "CANDIDATES", "Site").flags("REQUIRED").tolist()


def shapefile(text):
    gdal.VectorTranslate("cut.shp", text_file(text), options="-nlt POINT")
    return "cut.shp"


def delimited_text(path, options="xField=x&yField=y&crs=EPSG:32633"):
    return core.QgsVectorLayer(f"{Path(path).as_uri()}?type=csv&{options}", "towns", "delimitedtext")


# Rows

STRAY_QUOTES = {
    "an inch mark": ['12" pipe', "ok", "ok"],
    "two inch marks": ['12" pipe', "ok", '8" pipe'],
    "a quote that is never closed": ['"Big Joe', "ok", "ok"],
    "one that a later cell closes": ['"Big Joe', "ok", '"fine"'],
    "ditto marks": ["clay", '"', '"'],
    "an inch mark within quotes": ['"pipe 12""', "ok", '"ok"'],
    "seconds of arc": ["40°25'08\"N", "ok", "ok"],
}


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("last", [True, False])
@pytest.mark.parametrize("notes", STRAY_QUOTES.values(), ids=STRAY_QUOTES)
def test_no_stray_quote_loses_a_row(notes, last, delimiter):
    rows = zip(["name", "a", "b", "c"], ["t", "1", "10", "100"], ["note", *notes], strict=True)
    text = "".join(delimiter.join(row if last else row[::-1]) + "\n" for row in rows)
    assert weights(text_file(text)) == [1, 10, 100]


def test_a_cell_of_several_lines_stays_one():
    towns = demand(text_file('name,t,note\na,1,"first\nsecond, third, and ""more"""\nb,2,\n'))
    assert towns.column("note")[0] == 'first\nsecond, third, and "more"'
    assert towns.column("name") == ["a", "b"]


INCHES = 'name,x,y,t,note\na,1,2,1,12" pipe\nb,3,4,10,ok\nc,5,6,100,ok\n'


def test_a_delimited_text_layer_and_an_archive_lose_no_row():
    layer = delimited_text(text_file(INCHES))
    assert layer.featureCount() == 2
    towns = demand(layer)
    assert towns.xy(towns.crs).tolist() == [[1, 2], [3, 4], [5, 6]]
    assert towns.crs.authid() == "EPSG:32633"
    with zipfile.ZipFile("towns.zip", "w") as archive:
        archive.write("towns.csv")
    assert weights(str(Path("towns.zip").absolute())) == [1, 10, 100]


def test_a_file_that_is_read_again_keeps_the_geometry_that_ogr_was_told_of():
    options = "|option:X_POSSIBLE_NAMES=x*|option:Y_POSSIBLE_NAMES=y"
    told = demand(core.QgsVectorLayer(text_file(INCHES) + options))
    text_file("String,CoordX,CoordY,Real,String\n", "other.csvt")
    for towns in (told, demand(text_file(INCHES, "other.csv"))):
        assert towns.xy(towns.crs).tolist() == [[1, 2], [3, 4], [5, 6]]


def test_an_error_counts_lines_as_an_editor_does():
    with pytest.raises(InputError, match='Line 6 of "towns" has 3 values'):
        demand(text_file('sep=,\nname,t\n"two\nlines",1\n\nb,2,5\n'), WEIGHT="t")


def test_a_delimited_text_layer_that_is_whole_keeps_its_settings():
    layer = delimited_text(text_file("x;y;t\n1;2;1,125\n"), "delimiter=;&decimalPoint=,&xField=x&yField=y")
    assert weights(layer) == [1.125]


def test_rows_that_a_filter_or_a_vrt_would_lose_are_an_error():
    layer = core.QgsVectorLayer(text_file(INCHES), "towns")
    layer.setSubsetString("name <> 'z'")
    source = '<OGRVRTLayer name="towns"><SrcDataSource>towns.csv</SrcDataSource></OGRVRTLayer>'
    for given in (layer, text_file(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>", "towns.vrt")):
        if core.QgsVectorLayer("towns.csv").featureCount() == 3:  # A GDAL that reads inch marks.
            assert weights(given) == [1, 10, 100]
            continue
        with pytest.raises(InputError, match=r"of the 3 rows .* stray quote in line 2"):
            weights(given)


def test_an_unquoted_thousands_comma_before_an_empty_cell_gets_a_warning():
    weights(text_file("name,t,note\na,5,\nb,1,250,\n"), feedback=(feedback := Feedback()))
    assert "longer than its header: 1, from line 3" in feedback.warnings[0]


def test_a_row_of_totals_gets_a_warning():
    weights(text_file("name,t\na,5\nb,1\nTotal,6\n"), feedback=(feedback := Feedback()))
    assert feedback.warnings[0].startswith('The last row of "towns" says "Total".')


def test_ids_match_however_their_accents_are_stored():
    assert positions(id_array(["a", "\u00c9cija"]), ["E\u0301cija"]).tolist() == [1]


# Headers

TITLES = [
    [["Project", "North"], ["Year", 2024], []],
    [["Project", "North"], ["Year", 2024]],
    [[], [], ["Towns"]],
    [[None, "Waste by town"], [None, None, "(tonnes)"]],
    [[2024]],
    [["Note"]] * 60,
]


@pytest.mark.parametrize("suffix", ["csv", *SHEETS])
@pytest.mark.parametrize("width", [2, 3, 4])
@pytest.mark.parametrize("title", TITLES)
def test_titles_above_the_header(title, width, suffix):
    table = [["name", "t", "kind", 2030], ["a", 1.125, "x", 1], ["b", 2, "y", 2], ["c", 1250, "z", 3]]
    rows = [*title, *(row[:width] for row in table)]
    if suffix == "csv":
        path = text_file("".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows))
    else:
        path = workbook(f"towns.{suffix}", rows)
    assert weights(path, feedback=(feedback := Feedback())) == [1.125, 2, 1250]
    assert any("skipped as titles" in line for line in feedback.lines + feedback.warnings)


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("Project,North\nYear,2024\n\ncapacity,cost\n10,5\n20,8\n", ["capacity", "cost"]),
        ("Project,North\nYear,2024\ncapacity,cost,area\n10,5,1\n20,8,\n", ["capacity", "cost", "area"]),
        (",1,2\na,5,6\nb,7,8\n", ["field_1", "1", "2"]),
        ("Minutes\nID,1,2\na,5,6\nb,7,8\n", ["ID", "1", "2"]),
        ("capacity,cost,\n10,5,old\n20,8,\n", ["capacity", "cost", "field_3"]),
        (",use,limit\nx,wheat,land\ny,rye,land\n", ["field_1", "use", "limit"]),
        ("capacity cost\n10   5\n20   8\n", ["capacity", "cost"]),
    ],
)
def test_the_header_is_found_by_its_shape_alone(text, header):
    table = Table(opened("treatmentplants", TIERS=text_file(text)), "TIERS")
    assert (table.fields.names(), len(table)) == (header, 2)


@pytest.mark.parametrize("constant", ["1", "true"])
def test_no_row_is_taken_for_the_header_for_holding_a_constant_or_a_word(constant):
    assert weights(text_file("name,kind,n\na,short,5\nb,long,1\nc,true,2\n"), constant) == [1, 1, 1]


def test_titles_that_look_like_a_table_get_a_warning():
    weights(text_file("name,kind\na,x\n\nname,t\nc,3\n"), feedback=(feedback := Feedback()))
    assert "skipped as titles: 2" in feedback.warnings[0]


@pytest.mark.parametrize("suffix", SHEETS)
def test_a_sheet_whose_first_row_ends_in_an_empty_cell(suffix):
    assert weights(workbook(f"towns.{suffix}", [["name", "t", "note"], ["a", 1], ["b", 2, "x"]])) == [1, 2]


def test_a_cover_sheet_is_passed_over_unless_it_is_chosen():
    gdal.VectorTranslate("book.xlsx", text_file("About,\nMade in,2024\n", "cover.csv"))
    gdal.VectorTranslate("book.xlsx", text_file("name,t\na,5\n"), accessMode="update")
    assert weights("book.xlsx", feedback=(feedback := Feedback())) == [5]
    assert 'Of the 2 tables in "book.xlsx", "towns" is read.' in feedback.lines[0]
    with pytest.raises(InputError, match='has no column "t"'):
        weights("book.xlsx|layername=cover")


def test_the_log_says_which_table_of_a_geopackage_is_read():
    gdal.VectorTranslate("both.gpkg", text_file("name,t\na,5\n"))
    gdal.VectorTranslate("both.gpkg", text_file("name,t\na,6\n", "villages.csv"), accessMode="update")
    assert weights("both.gpkg", feedback=(feedback := Feedback())) == [5]
    assert '"towns" is read. For another, add |layername=villages' in feedback.lines[0]


# What is set in QGIS


@pytest.mark.parametrize("note", ["", '12" pipe'])
def test_an_encoding_and_virtual_fields_and_joins_that_are_set_in_qgis_hold(note):
    text = "\n".join(["name,t,note", f"Москва,1,{note}", "Тверь,2,"])
    layer = core.QgsVectorLayer(text_file(text, encoding="cp1251"), "towns")
    layer.setProviderEncoding("windows-1251")
    census = vector("census", name=["Тверь", "Москва"], people=[20, 10])
    join = core.QgsVectorLayerJoinInfo()
    join.setJoinLayer(census)
    join.setJoinFieldName("name")
    join.setTargetFieldName("name")
    layer.addJoin(join)
    layer.addExpressionField("t * 100", core.QgsField("more", REAL))
    towns = demand(layer, feedback := Feedback(), DEMAND_ID="name", WEIGHT="more + census_people")
    assert towns.id_texts == ("Москва", "Тверь")
    assert towns.amounts("WEIGHT", "weight").tolist() == [110, 220]
    assert not feedback.warnings


# Decimal marks


@pytest.mark.parametrize("suffix", SHEETS)
@pytest.mark.parametrize("title", [[], [["Towns"]]])
def test_a_numeric_cell_is_its_number_whatever_stands_beside_it(suffix, title):
    rows = [*title, ["name", "lon", "lat", "t", "lines"], ["a", "10,5", "50,5", 1.125, "1,2"]]
    rows += [["b", "10,6", "50,6", "2,5", "3,4"], ["c", "10,7", "50,7", "1.375", None]]
    assert weights(workbook(f"towns.{suffix}", rows)) == [1.125, 2.5, 1375]


@pytest.mark.parametrize(
    ("text", "expected", "warns"),
    [
        ("name,t\na,1.125\nb,2\n", [1.125, 2], False),
        ('name,t,lines\na,1.125,"1,2"\nb,2,"3,4"\n', [1.125, 2], False),
        ('name,t\na,1.125\nb,"2,5"\n', [1.125, 2.5], True),
        ("name,t\na,1.000\nb,750\n", [1, 750], True),
        ('name,t\na,"1,125"\nb,2.5\n', [1125, 2.5], True),
        ('name,t\na,"1,125"\nb,"2,500.5"\n', [1125, 2500.5], False),
        ("name;t\na;1.125\nb;2.500,5\n", [1125, 2500.5], False),
        ("name;t\na;1.125\nb;2,5\n", [1125, 2.5], True),
        ("name;t\na;1,125\nb;2,5\n", [1.125, 2.5], False),
        ("lon;lat;t\n10,125;50,5;1.000\n", [1000], True),
        ("lon\tlat\tt\n10.5\t50.5\t1.125\n", [1.125], True),
        ("lon\tlat\tt\n10.500\t50.500\t1.000\n", [1], True),
        ("name\tt\na\t1.000\nb\t0.500\nc\t0.250\n", [1, 0.5, 0.25], False),
    ],
)
def test_a_number_that_could_be_two_is_settled_by_witnesses(text, expected, warns):
    assert weights(text_file(text), feedback=(feedback := Feedback())) == expected
    assert bool(feedback.warnings) == warns


@pytest.mark.parametrize("weight", ["t", "t * 2"])
@pytest.mark.parametrize(
    "text",
    [
        "name\tt\na\t1.000\n",
        "name;t\n1.1;1.000\n1.2;2.500\n",
        "name;t;lines\na;1.125;1,2\nb;2;3,4\n",
        "name\tt\na\t1.125\nb\t2,5\n",
        "lon\tlat\tt\n10.5\t50.5\t1.000\n",
        "lon;lat;t\n10.512;50.512;1.200\n10.6;50.6;750\n",
        'name,t\na,1.125\nb,"2.500,5"\n',
        "name;t\na;1.125\nb;2,5\nc;2.5\n",
    ],
)
def test_without_good_witnesses_it_is_refused(text, weight):
    with pytest.raises(InputError, match="which could be"):
        weights(text_file(text), weight)


def test_an_expression_can_say_what_a_separator_means():
    assert weights(text_file("name\tt\na\t1.000\nb\t750\n"), "replace(t, '.', '')") == [1000, 750]


def test_a_column_stays_text_only_where_the_expression_uses_it_so():
    towns = text_file("block,a,b\n360610001001000,10,5\n360470001001000,20,6\n")
    assert weights(towns, "if(left(block, 5) = '36061', a + b, 0)") == [15, 0]
    assert weights(towns, "if(\"block\" LIKE '36047%', a + b, 0)") == [0, 26]


# Expressions and columns

SITES = "name,population,site_type,a,b,a_b\ns1,5,old,7,2,100\ns2,50000,new,9,3,200\n"


@pytest.mark.parametrize("make", [text_file, shapefile])
def test_an_expression_is_never_taken_for_a_column(make):
    sites = make(SITES)
    assert required(sites, "population > 10000") == [False, True]
    assert required(sites, "population is null") == [False, False]
    assert required(sites, "site_type = 'old'") == [True, False]
    assert weights(sites, "population^2") == [25, 50000**2]
    assert weights(sites, "a-b") == weights(sites, "a - b") == [5, 6]
    assert weights(sites, '"A" + a + "a b"') == [114, 218]
    for faulty in ("population > limit", "population and open"):
        with pytest.raises(InputError, match="has no column"):
            required(sites, faulty)


def test_a_cut_name_is_used_only_where_it_can_mean_one_thing():
    with pytest.raises(InputError, match='has no column "population_2030"'):
        weights(text_file(SITES), "population_2030")
    assert weights(shapefile("population_2030,n\n5,1\n"), "population_2030", feedback := Feedback()) == [5]
    assert feedback.warnings == ['The column "population" of "cut" is read as "population_2030".']
    with pytest.raises(InputError, match='cannot be both "population_2020" and "population_2030"'):
        weights("cut.shp", "population_2030 - population_2020")


def test_names_that_are_cut_alike_are_refused():
    with pytest.raises(InputError, match='could be any of the columns "population" and "populati_1"'):
        weights(shapefile("population_2020,population_2030\n5,6\n"), "population_2030")


def test_bare_names_of_any_kind():
    towns = text_file("Waste (t/yr),2020,Per head\n5,6,7\n")
    assert weights(towns, "Waste (t/yr)") == [5]
    assert weights(towns, "per_head") == [7]
    assert weights(towns, "2020", feedback := Feedback()) == [6]
    assert "For the expression, write (2020)" in feedback.warnings[0]
    assert weights(towns, "(2020)") == [2020]


def test_one_word_in_a_column_does_not_make_plus_join_its_numbers():
    assert weights(text_file("a,b\n10,5\n20,6\n?,7\n"), "if(a = '?', 0, a + b)") == [15, 26, 0]


def test_numbers_with_leading_zeros_are_added_too():
    assert weights(text_file("a,b\n05,01\n20,06\n"), "a + b") == [6, 26]


def test_one_error_names_all_that_is_missing():
    with pytest.raises(InputError, match=r'lacks the columns "id", "people" and "tonnes". It has: name, t\.'):
        demand(text_file("name,t\na,1\n"), DEMAND_ID="id", WEIGHT="people * t", LOAD="tonnes")
    with pytest.raises(InputError, match='lacks the columns "capacity" and "cost"'):
        Table(opened("treatmentplants", TIERS="towns.csv"), "TIERS", required=("capacity", "cost"))
    assert "(DEMAND), Candidates (CANDIDATES)" in refusal("locateallocate")


def technologies(header, feedback):
    inputs = opened("wastenetwork", feedback, TECHNOLOGIES=text_file(f"technology,{header}\nD,10\n", "tech.csv"))
    return Table(inputs, "TECHNOLOGIES", required=("technology",), optional=("fixed_cost", "cost", "site_id"))


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("cost_per_tonne", "cost"),
        ("Cost per tonne", "cost"),
        ("fixed cost per year", "fixed_cost"),
        ("site", "site_id"),
        ("gate fee", ""),
    ],
)
def test_unused_columns_of_a_parameter_table_are_listed(header, meant):
    technologies(header, feedback := Feedback())
    assert f'Columns of "tech" that are not used: "{header}".' in feedback.warnings[-1]
    assert feedback.warnings[:-1] == [f'The column "{header}" of "tech" is not used. Was "{meant}" meant?'] * bool(
        meant
    )


@pytest.mark.parametrize("header", ["FixedCost", "fixed.cost", "Fixed cost (EUR)"])
def test_a_near_miss_that_can_mean_one_thing_is_used_and_logged(header):
    assert technologies(header, feedback := Feedback()).numbers("fixed_cost", 0.0).tolist() == [10]
    assert feedback.lines + feedback.warnings == [f'The column "{header}" of "tech" is read as "fixed_cost".']


# Empty cells


@pytest.mark.parametrize("capacity", ["places", "places * 2"])
def test_empty_cells_in_a_filled_field_are_counted_and_named(capacity):
    schools = vector("schools", [(X, Y)] * 3, name=["full", "blank", "other"], places=[30, None, 20])
    inputs = opened(
        "locateallocate", feedback := Feedback(), CANDIDATES=schools, CANDIDATES_ID="name", CAPACITY=capacity
    )
    Features(inputs, "CANDIDATES", "Site").amounts("CAPACITY", "capacity", float("inf"))
    assert feedback.warnings == ['In "schools", the capacity is empty for 1 of 3: "blank". It is taken as unlimited.']


def test_a_failed_lookup_is_empty_and_so_is_a_whole_field():
    assert weights(text_file("name,t\na,#N/A\nb,\n"), feedback=(feedback := Feedback())) == [1, 1]
    assert "empty for 2 of 2" in feedback.warnings[0]


def test_what_is_empty_on_purpose_gets_no_warning():
    towns = text_file("name,t,marked,stated\na,5,x,yes\nb,6,,no\nc,7,,\n")
    assert weights(towns, "case when t > 5 then t end", feedback := Feedback()) == [1, 6, 7]
    assert required(towns, "marked", feedback) == [True, False, False]
    assert not feedback.warnings
    assert required(towns, "stated", feedback) == [True, False, False]
    assert 'empty for 1 of 3: "3" (c). It is taken as no.' in feedback.warnings[0]


@pytest.mark.parametrize("expression", ["@mistyped", "case when t > 99 then t end"])
def test_an_expression_that_is_empty_for_every_row_gets_a_warning(expression):
    assert weights(text_file("name,t\na,5\nb,6\n"), expression, feedback := Feedback()) == [1, 1]
    assert "empty for 2 of 2" in feedback.warnings[0]


@pytest.mark.parametrize("text", ["name,t\na,10\nb,9\nc,1.0\n", "Towns\n\nname;T\na;10\nb;9\nc;1,0\n"])
def test_an_aggregate_reads_a_column_of_text_as_numbers(text):
    assert weights(text_file(text), "t / maximum(t)") == pytest.approx([1, 0.9, 0.1])
    assert weights(text_file(text), "t / sum(t, filter:=name <> 'c')") == pytest.approx([10 / 19, 9 / 19, 1 / 19])


def test_the_area_of_a_polygon_in_degrees_is_in_square_metres():
    """A hundredth of a degree at the equator is 1,113.2 m by 1,105.7 m."""
    zones = vector("zones", ["Polygon((0 0, 0.01 0, 0.01 0.01, 0 0.01, 0 0))"], "EPSG:4326")
    assert weights(zones, "$area") == pytest.approx([1113.2 * 1105.7], rel=1e-4)


def geojson(*rows):
    features = [{"type": "Feature", "properties": row, "geometry": None} for row in rows]
    return text_file(json.dumps({"type": "FeatureCollection", "features": features}), "towns.geojson")


def test_a_geojson_property_may_mix_numbers_and_texts():
    towns = geojson({"name": 7, "t": 1.5}, {"name": "b", "t": "20"}, {"name": "007", "t": "n/a"})
    assert weights(towns) == [1.5, 20, 1]
    assert weights(towns, "coalesce(t, 3) + 1") == [2.5, 21, 4]
    assert demand(towns, DEMAND_ID="name").id_texts == ("7", "b", "007")


def test_an_id_that_looks_like_a_date_stays_as_it_was_written():
    towns = geojson({"name": "2020-01-02"}, {"name": "2020-01-03"})
    assert demand(towns, DEMAND_ID="name").ids.tolist() == ["2020-01-02", "2020-01-03"]
