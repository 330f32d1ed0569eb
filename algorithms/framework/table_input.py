"""A table of parameters, which the user types into the dialog or gives as a layer with any names for its columns."""

from collections.abc import Sequence
from dataclasses import dataclass

from qgis import core

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ..gis.tables.header import Cells
from ..gis.tables.ids import id_text
from ..gis.tables.memory import memory_layer
from ..gis.vector.sources import Source
from . import parameters as p
from .inputs import Inputs
from .tables import Table

COLUMNS = "allocus_columns"
"""The key, in the metadata of a table's parameter, of the name, label, help and need of each column."""
IS_OPTIONAL = "allocus_is_optional"
"""Likewise, of `TableInput.optional`."""
CREDIT = "allocus_credit"
"""The key, in the metadata of the typed rows, of whose values they start with."""


def rows_parameter(table: str) -> str:
    """The name of a table's typed rows."""
    return f"{table}_ROWS"


def field_parameter(table: str, column: str) -> str:
    """The name of the parameter that maps a column."""
    return f"{table}_{column.upper()}_FIELD"


@dataclass(frozen=True)
class Column:
    """`name` is what a layer calls it, unless the user picks another field."""

    name: str
    label: str
    help: str
    required: bool = False


@dataclass(frozen=True)
class TableInput:
    """Its parameters are the layer `NAME`, a field `NAME_COLUMN_FIELD` for each column, and the matrix `NAME_ROWS`."""

    name: str
    label: str
    help: str
    columns: Sequence[Column]
    start: Sequence[Sequence[object]] = ()
    """The rows that the desktop's table starts with. They are no default: a script must give its own."""
    credit: str = ""
    """Whose values those are."""
    typed: bool = True
    optional: bool = False
    """Whether a run can do without the table."""

    @property
    def rows_name(self) -> str:
        """The parameter of the typed rows."""
        return rows_parameter(self.name)

    def field_name(self, column: Column) -> str:
        """The parameter that says which field holds a column."""
        return field_parameter(self.name, column.name)

    def declare(self) -> list[p.Parameter]:
        """The layer, its fields and the typed rows."""
        names = ", ".join(column.name for column in self.columns if column.required)
        explanation = tr("{0} It needs the columns {1}.", self.help, names)
        if others := ", ".join(column.name for column in self.columns if not column.required):
            explanation = tr("{0} It may have {1}.", explanation, others)
        if self.typed:
            explanation = tr("{0} Leave it empty to type the rows instead.", explanation)
        layer = p.table(self.name, self.label, explanation, self.typed or self.optional)
        layer.setMetadata(
            {
                COLUMNS: [[one.name, one.label, one.help, one.required] for one in self.columns],
                IS_OPTIONAL: self.optional,
            }
        )
        return [layer, *map(self._field, self.columns), *([self._rows()] if self.typed else [])]

    def _field(self, column: Column) -> p.Parameter:
        explanation = tr('{0} Empty takes the column called "{1}".', column.help, column.name)
        label = f"{self.label}: {column.label[:1].lower()}{column.label[1:]}"
        return p.field(self.field_name(column), label, explanation, self.name)

    def _rows(self) -> p.Parameter:
        explanation = tr(
            "In place of a layer: the cells row by row, in the order {0}.", ", ".join(one.name for one in self.columns)
        )
        if self.start and self.credit:
            explanation = tr("{0} The dialog starts with the values of {1}.", explanation, self.credit)
        headers = [column.label for column in self.columns]
        rows = p.matrix(self.rows_name, tr("{0}, typed here", self.label), explanation, headers)
        rows.setMetadata(rows.metadata() | {p.COLUMN_HELP: [column.help for column in self.columns]})
        if self.start:
            rows.setMetadata(rows.metadata() | {CREDIT: self.credit})
            rows.setGuiDefaultValueOverride([id_text(cell) for row in self.start for cell in row])
        return p.shown_unless(self.name, rows)[0]

    def given(self, inputs: Inputs) -> bool:
        """Whether there is a layer or a typed row."""
        return inputs.given(self.name) or (self.typed and bool(inputs.cells(self.rows_name)))

    def read(self, inputs: Inputs) -> Table:
        """The layer if there is one, and otherwise the typed rows. Its columns go by our names."""
        required = [column.name for column in self.columns if column.required]
        optional = [column.name for column in self.columns if not column.required]
        if self.typed and not inputs.given(self.name):
            return Table(inputs, self.name, required=required, optional=optional, source=self._typed_source(inputs))
        if self.typed and not inputs.is_untouched(self.rows_name):
            inputs.log.warn(
                tr("{0} is not used, since {1} is given.", inputs.label(self.rows_name), inputs.label(self.name))
            )
        picked = {column.name: field for column in self.columns if (field := inputs.text(self.field_name(column)))}
        labels = {column.name: inputs.label(self.field_name(column)) for column in self.columns}
        return Table(inputs, self.name, required=required, optional=optional, picked=picked, pickers=labels)

    def _typed_source(self, inputs: Inputs) -> Source:
        rows = [[id_text(cell) for cell in row] for row in inputs.cells(self.rows_name)]
        if not rows:
            raise InputError(
                tr(
                    "{0} is missing. Give a layer, or fill in {1}.",
                    inputs.label(self.name),
                    inputs.label(self.rows_name),
                )
            )
        if self.credit and inputs.is_untouched(self.rows_name):
            inputs.log.warn(
                tr("{0}: these are the values of {1}. Replace them with your own.", self.label, self.credit)
            )
        used = [index for index, one in enumerate(self.columns) if one.required or any(row[index] for row in rows)]
        cells = Cells(
            [self.columns[index].name for index in used], [[row[index] for index in used] for row in rows], []
        )
        layer = memory_layer(self.label, cells, None, [])
        return Source(core.QgsProcessingFeatureSource(layer, inputs.context), self.rows_name, copy=layer)
