"""Travel tables in the layouts of other tools, and what the pairs that they leave out are taken to mean."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from support import column, run, vector
from travelling import places, trips_fixture

trips = trips_fixture()


def named(name, *ids):
    return vector(name, name=list(ids))


def csv(*lines):
    Path("pairs.csv").write_text("\n".join(lines) + "\n", "utf-8")
    return str(Path("pairs.csv").absolute())


def test_the_standard_matrix_of_qgis_is_read():
    """From a, X is 1,000 m and Y 5,000 m away. From b they are √10 km and 4 km."""
    homes = places(a=(0, 0), b=(3000, 0))
    sites = places(X=(0, 1000), Y=(3000, 4000))
    Path("matrix.csv").write_text("ID,X,Y\na,1000,5000\nb,3162,4000\n")
    given = {"DEMAND": homes, "DEMAND_ID": "name", "CANDIDATES": sites, "CANDIDATES_ID": "name"}
    result = run("locateallocate", **given, TRAVEL_TABLE="matrix.csv", FACILITIES=1)
    assert (column(result["OUTPUT"], "id"), result["OBJECTIVE"]) == (["X"], 4162)


@pytest.mark.parametrize("seed", range(12))
def test_one_table_in_any_layout_and_order_gives_one_answer(trips, seed):
    random = np.random.default_rng(seed)
    homes, sites = ([11, 12, 13], [7, 8]) if seed % 2 else (["a", "b", "c"], ["Site X", "y"])
    expected = {f"{home}>{site}": random.integers(1, 9999) / 4 for home in homes for site in sites}
    starts, ends = (random.permutation(ids).tolist() for ids in (homes, sites))
    headers = ["from_id,to_id,travel_time_p50", "from_id,to_id,travel_time", "OriginOID,DestinationOID,Total_Distance"]
    layout = seed // 2
    if layout < len(headers):
        lines = [headers[layout], *(f"{home},{site},{expected[f'{home}>{site}']}" for site in ends for home in starts)]
    elif layout < 5:
        lines = [",".join(map(str, ["" if layout == 3 else "ID", *ends]))]
        lines += [",".join(map(str, [home, *(expected[f"{home}>{site}"] for site in ends)])) for home in starts]
    else:  # Turned on its side.
        lines = [",".join(map(str, ["site", *starts]))]
        lines += [",".join(map(str, [site, *(expected[f"{home}>{site}"] for home in starts)])) for site in ends]
    assert trips(named("homes", *homes), named("sites", *sites), TRAVEL_TABLE=csv(*lines)) == expected
    assert ("6 pairs are in" in trips.warnings) if layout == 5 else not trips.warnings


def test_arcgis_names_are_used_where_they_are_the_ids_and_two_costs_get_a_warning(trips):
    pairs = csv("OriginOID,DestinationOID,OriginName,DestinationName,Total_Time,Total_Distance", "1,1,a,x,4,2.5")
    assert trips(named("p", "a"), named("q", "x"), TRAVEL_TABLE=pairs) == {"a>x": 4}
    assert 'has both "Total_Time" and "Total_Distance"' in trips.warnings
    assert trips(named("p", "a"), named("q", "x"), TRAVEL_TABLE=pairs, TRAVEL_VALUE="Total_Distance") == {"a>x": 2.5}


@pytest.mark.parametrize(
    "lines",
    [
        ["Name,OriginID,DestinationID,DestinationRank,Total_Meters", "2 - 7,1,1,1,3", "1 - 7,2,1,1,4"],
        ["OBJECTID,IN_FID,NEAR_FID,NEAR_DIST,NEAR_RANK", "1,2,7,3,1", "2,1,7,4,1"],
        ["from_id,to_id,travel_time_p85", "2,7,3", "1,7,4"],
        ["Origin,Destination,Road,Time (min)", "2,7,A1,3", "1,7,A2,4"],
        ['"","X7"', '"2",3', '"1",4'],
    ],
    ids=["ArcGIS lines", "ArcGIS near", "r5r", "by hand", "R"],
)
def test_further_layouts_need_no_columns_named(trips, lines):
    assert trips(named("p", 1, 2), named("q", 7), TRAVEL_TABLE=csv(*lines)) == {"2>7": 3, "1>7": 4}
    assert not trips.warnings


def test_of_two_unknown_columns_of_travel_neither_is_taken(trips):
    pairs = csv("from,to,minutes,km", "a,x,1,2")
    assert "(TRAVEL_VALUE). It has" in trips.refusal(named("p", "a"), named("q", "x"), TRAVEL_TABLE=pairs)


@pytest.mark.parametrize("blank", ["", "-", "NA"])
def test_a_blank_diagonal_is_0(trips, blank):
    found = trips(named("towns", "a", "b"), TRAVEL_TABLE=csv(",a,b", f"a,{blank},2", f"b,3,{blank}"))
    assert (found, trips.warnings) == ({"a>a": 0, "a>b": 2, "b>a": 3, "b>b": 0}, "")


def test_half_a_matrix_of_zeros_gets_a_warning(trips):
    trips(named("towns", *"abc"), TRAVEL_TABLE=csv(",a,b,c", "a,0,2,4", "b,0,0,5", "c,0,0,0"))
    assert 'Half of "pairs" is 0' in trips.warnings


def test_a_matrix_may_end_with_its_ids_and_a_site_that_it_lacks_is_named(trips):
    found = trips(named("p", "a"), named("q", "x", "y", "z"), TRAVEL_TABLE=csv("y,x,home", "2,1,a"))
    assert found == {"a>x": 1, "a>y": 2, "a>z": None}
    assert trips.warnings == '1 of the 3 features of "q" are nowhere in "pairs", and so have no route: "z".'


def test_an_empty_cell_of_a_matrix_is_no_route_unless_it_is_half_of_one(trips):
    towns = named("towns", "a", "b", "c")
    found = trips(towns, TRAVEL_TABLE=csv("ID,a,b,c", "a,0,1,NA", "b,2,0,3", "c,4,5,0"))
    assert (found["a>c"], found["c>a"]) == (None, 4)
    assert "1 of 9 pairs" in trips.warnings
    found = trips(towns, TRAVEL_TABLE=csv("ID,a,b,c", "a,0,,", "b,2,0,", "c,4,5,0"))
    assert (found["a>b"], found["a>c"], found["b>c"]) == (2, 4, 5)
    assert "3 pairs are in" in trips.warnings


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["ID,x,y", "a,1,far"], 'has "far" in the column "y"'),
        (["ID,x,y", "a,-1,2"], 'has "-1" in the column "x"'),
        (["ID,x,z", "a,1,2"], '"z". They head its columns'),
        (["ID,v,w", "a,1,2"], "If it has a column for each destination, choose the id field"),
        (["ID,x,y", "a,1,2", "a,3,2"], 'lists "a" to "x" twice'),
    ],
)
def test_faults_in_a_matrix_are_named(trips, lines, message):
    assert message in trips.refusal(named("p", "a"), named("q", "x", "y"), TRAVEL_TABLE=csv(*lines))


@pytest.mark.parametrize(
    "lines",
    [
        ["from_id,to_id,travel", "h1,h1,0", "h2,h2,0", "h1,h2,25"],
        ["from_id,to_id,travel_time_p50", "h1,h1,0", "h1,h2,25"],
    ],
)
def test_a_trip_that_a_router_left_out_has_no_route(trips, lines):
    found = trips(places(h1=(0, 0), h2=(5000, 0)), places("sites", h1=(0, 0)), TRAVEL_TABLE=csv(*lines))
    assert found == {"h1>h1": 0, "h2>h1": None}
    assert '1 pairs are in "pairs" only in reverse, such as "h2" to "h1". They have no route' in trips.warnings


def test_other_reverse_pairs_are_filled_in_and_counted(trips):
    lines = [f"{one},{other},{int(one != other)}" for one, other in itertools.combinations_with_replacement("abc", 2)]
    assert trips(named("towns", *"abc"), TRAVEL_TABLE=csv("from_id,to_id,travel", *lines))["c>a"] == 1
    assert '3 pairs are in "pairs" only in reverse, such as "b" to "a", and were filled in' in trips.warnings


def test_a_table_that_runs_the_other_way_is_said_to(trips):
    pairs = csv("from_id,to_id,travel", "x,a,3", "x,b,4")
    assert trips(named("homes", "a", "b"), named("shops", "x"), TRAVEL_TABLE=pairs) == {"a>x": 3, "b>x": 4}
    assert 'All 2 pairs are in "pairs" only in reverse, from "shops" to "homes".' in trips.warnings


def test_ids_that_match_no_feature_lead_to_the_field_that_has_them(trips):
    homes = vector("homes", code=["1", "2"], title=["a", "b"])
    pairs = csv("from_id,to_id,travel", "a,x,3", "b,x,4")
    message = trips.refusal(homes, named("shops", "x"), TRAVEL_TABLE=pairs, ORIGINS_ID="code")
    assert 'The field "title" of "homes" has 2 of them.' in message


def test_in_reverse_a_table_is_read_from_the_second_layer(trips):
    pairs = csv("from_id,to_id,travel", "a,x,1", "b,x,2", "x,a,3", "x,b,4")
    assert trips(named("p", "a", "b"), named("q", "x"), reverse=True, TRAVEL_TABLE=pairs) == {"a>x": 3, "b>x": 4}


def test_ids_that_are_matched_to_row_numbers_are_counted(trips):
    layers = (vector("homes", id=[2, 1]), vector("sites", id=[1, 2]))
    pairs = csv("from_id,to_id,travel", "1,1,1", "1,2,10", "2,1,10", "2,2,1")
    trips(*layers, TRAVEL_TABLE=pairs, ORIGINS_ID=None, DESTINATIONS_ID="id")
    assert trips.warnings.startswith('"homes" has no id field chosen, so 2 ids of "pairs" were matched to its row')
    assert '"sites" has no id' not in trips.warnings
    assert trips(*layers, TRAVEL_TABLE=pairs, ORIGINS_ID="id", DESTINATIONS_ID="id")["2>2"] == 1
    assert not trips.warnings
