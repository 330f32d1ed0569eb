"""Tables that are typed or mapped, the order and relevance of parameters, units in labels, and help."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from qgis.core import QgsProcessingModelAlgorithm
from support import Feedback, opened, vector

from allocus.algorithms.framework import relevance
from allocus.algorithms.framework.units import TRAVEL_UNIT, TRAVEL_UNITS, in_its_unit
from allocus.algorithms.gis.compat import ADVANCED
from allocus.algorithms.land_use.tables import USES
from allocus.solvers.core.errors import InputError


@pytest.fixture
def algorithms(plugin):
    return [one for one in plugin.algorithms() if not isinstance(one, QgsProcessingModelAlgorithm)]


@pytest.mark.parametrize(
    "rows",
    [
        ["Pine", 300, "", "", "", "007", None, "", "1.5", ""],
        [["Pine", 300, "", "", ""], ["", "", "", "", ""], ["007", "", "", 1.5, ""]],
        "Pine,300,,,,007,,,1.5,",
    ],
)
def test_typed_rows_are_read_as_a_layer_would_be(rows):
    table = USES.read(opened("landuse", USES_ROWS=rows))
    assert table.column("use") == ["Pine", "007"]
    assert table.numbers("threshold", 0).tolist() == [300, 0]
    assert table.numbers("maximum", 0).tolist() == [0, 1.5]
    assert table.find("centre_cost") is None


def test_a_bad_typed_cell_is_named_with_its_row():
    table = USES.read(opened("landuse", USES_ROWS="Pine,300,,,,Oak,many,,,"))
    with pytest.raises(InputError, match='Row 2 of "Other uses" has the threshold "many"'):
        table.numbers("threshold", 0)


def test_the_papers_rows_are_no_default_and_are_warned_of(plugin):
    with pytest.raises(InputError, match=r"Other uses \(USES\) is missing. Give a layer, or fill in"):
        USES.read(opened("landuse"))
    feedback = Feedback()
    start = plugin.algorithm("landuse").parameterDefinition("USES_ROWS").defaultValueForGui()
    assert USES.read(opened("landuse", feedback, USES_ROWS=start)).numbers("threshold").tolist() == [300] * 4
    assert "the values of Nazari" in feedback.warnings[0]


def test_a_layer_wins_over_typed_rows_and_edited_ones_are_warned_of(plugin):
    start = plugin.algorithm("landuse").parameterDefinition("USES_ROWS").defaultValueForGui()
    for rows, warnings in ((start, 0), ("Oak,,,,", 1)):
        feedback = Feedback()
        table = USES.read(opened("landuse", feedback, USES=vector("mine", use=["Pine"]), USES_ROWS=rows))
        assert (table.column("use"), len(feedback.warnings)) == (["Pine"], warnings)


def test_columns_are_mapped_from_any_names_even_each_others():
    layer = vector("mine", cultivo=["Pino"], threshold=[9], maximum=[2])
    fields = {"USES_USE_FIELD": "cultivo", "USES_THRESHOLD_FIELD": "maximum", "USES_MAXIMUM_FIELD": "threshold"}
    feedback = Feedback()
    table = USES.read(opened("landuse", feedback, USES=layer, **fields))
    assert [table.column(name) for name in ("use", "threshold", "maximum")] == [["Pino"], [2], [9]]
    assert feedback.warnings == []


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, 'no column "use". It has: cultivo. Choose the field in Other uses: use (USES_USE_FIELD).'),
        ({"USES_USE_FIELD": "cultivo", "USES_MAXIMUM_FIELD": "tope"}, 'no column "tope"'),
    ],
)
def test_a_missing_column_says_where_to_map_it(fields, message):
    with pytest.raises(InputError, match=re.escape(message)):
        USES.read(opened("landuse", USES=vector("mine", cultivo=["Pino"]), **fields))


def test_each_layers_fields_follow_it(algorithms):
    followed = 0
    for algorithm in algorithms:
        layer = ""
        for part in (one for one in algorithm.parameterDefinitions() if not one.flags() & ADVANCED):
            parent = relevance.parent_of(part)
            assert parent in ("", layer), (algorithm.name(), part.name())
            followed += bool(parent)
            layer = parent or part.name()
    assert followed > 30


def test_every_condition_names_a_parameter(algorithms):
    named = [
        (algorithm, name)
        for algorithm in algorithms
        for part in algorithm.parameterDefinitions()
        for names, *_ in part.metadata().get(relevance.CONDITIONS, [])
        for name in names.split(relevance.OR)
    ]
    assert named
    assert [(one.name(), name) for one, name in named if one.parameterDefinition(name) is None] == []


@pytest.mark.parametrize(
    ("values", "matters"),
    [({}, False), ({"MAX_SNAP": "5000"}, False), ({"MAX_SNAP": 9}, True), ({"NETWORK": "a"}, True)],
)
def test_a_setting_matters_with_its_layer_or_once_changed(plugin, values, matters):
    assert relevance.matters(plugin.algorithm("travelcosts").parameterDefinition("MAX_SNAP"), values.get) is matters


@pytest.mark.parametrize(
    ("values", "label"),
    [
        ({"SPEED": "50", "NETWORK_MODE": 1}, "km / km"),
        ({"NETWORK": "a", "NETWORK_MODE": 0, "SPEED": ""}, "km / km"),
        ({"NETWORK": "a", "NETWORK_MODE": 2}, "minutes / minute"),
        ({"NETWORK": "a", "SPEED": "kmh"}, "minutes / minute"),
        ({"NETWORK": "a", "NETWORK_MODE": 1, "ROAD_COST": "toll"}, "the roads' unit / unit of the roads"),
        ({"TRAVEL_TABLE": "b"}, "the table's unit / unit of the table"),
    ],
)
def test_labels_take_the_unit_that_travel_is_in(values, label):
    assert in_its_unit(f"{TRAVEL_UNITS} / {TRAVEL_UNIT}", values.get) == label


def test_help_lists_a_tables_columns_and_leads_to_the_manual(plugin):
    for algorithm in plugin.algorithms():
        assert Path(unquote(urlsplit(algorithm.helpUrl()).path)).is_file(), algorithm.name()
    text = plugin.algorithm("landuse").shortHelpString()
    assert "land-use.md" in text
    assert all(column.name in text for column in USES.columns)


def test_a_model_keeps_its_title_and_its_id_when_it_is_opened(plugin):
    model = plugin.algorithm("flatsite").create()
    assert (model.id(), model.displayName()) == ("allocus:flatsite", "Flat site from elevation")
