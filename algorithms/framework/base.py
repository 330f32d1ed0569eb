"""What every algorithm shares: its place in the toolbox, and a run that writes all of its outputs or none."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from qgis import core, utils
from qgis.PyQt.QtGui import QIcon

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..gis.compat import OPTIONAL, is_empty
from ..gis.raster.files import refuse_unfit
from ..gis.tables.delimited import is_text_file
from ..log import Log
from . import aliases, earlier_steps, help
from .inputs import Inputs, given_layer, label_of, number_fault
from .outputs import Outputs
from .parameters import Parameter, in_dialog_order

ICON = Path(__file__).parents[2] / "resources" / "icon.svg"
GROUPS = {"rasters": tr("Plan land"), "facilities": tr("Plan facilities"), "setup": tr("Set up")}


class Algorithm(core.QgsProcessingAlgorithm):
    """A subclass names itself in the class variables, and writes `declare` and `perform`."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    TAGS: ClassVar[str]
    HELP: ClassVar[str]
    ALIASES: ClassVar[Mapping[str, str]] = {}
    """What people read for the fields of its outputs, beside `aliases.COMMON`."""
    make_dialog: ClassVar[Callable[..., Any] | None] = None
    """The plugin sets it where there is a desktop."""

    def declare(self) -> list[Parameter]:
        """Its parameters and destinations."""
        raise NotImplementedError

    def prepare_layers(self, inputs: Inputs) -> None:
        """Whatever else must be taken from the project, which only the window's thread may touch."""

    def perform(self, inputs: Inputs, outputs: Outputs) -> None:
        """The work itself, which may run on another thread than the window's."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return GROUPS[self.GROUP]

    def tags(self) -> list[str]:
        return self.TAGS.split(", ")

    def shortHelpString(self) -> str:
        write = help.as_text if utils.iface is None else help.as_html
        return write(self.HELP, self.parameterDefinitions(), self.helpUrl())

    def helpUrl(self) -> str:
        return help.manual_url(self.ID)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return Algorithm.make_dialog(self) if Algorithm.make_dialog else None

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def createInstance(self) -> "Algorithm":
        return type(self)()

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for parameter in in_dialog_order(self.declare()):
            self.addParameter(parameter)

    def checkParameterValues(self, parameters: dict[str, Any], context: core.QgsProcessingContext) -> tuple[bool, str]:
        """QGIS names only the first missing value, and says only that a number is incorrect; we say more."""
        missing = [
            label_of(definition)
            for definition in self.parameterDefinitions()
            if not (definition.flags() & OPTIONAL or definition.isDestination())
            and is_empty(definition.defaultValue())
            and is_empty(parameters.get(definition.name()))
        ]
        if len(missing) > 1:
            return False, tr("These are missing: {0}.", ", ".join(missing))
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            plain = definition.type() == "number" and not is_empty(value) and not isinstance(value, core.QgsProperty)
            if plain and (fault := number_fault(definition, value)):
                return False, fault
            try:
                refuse_unfit(value if definition.type() in ("raster", "multilayer") else None)
            except AllocusError as error:
                return False, str(error)
        # A CSV file that OGR cannot open is read by `Inputs`.
        sources = [one.name() for one in self.parameterDefinitions() if one.type() == "source"]
        blank = core.QgsVectorLayer("None", "table", "memory")
        own = {name: blank for name in sources if is_text_file(given_layer(parameters.get(name), context))}
        return tuple(super().checkParameterValues(parameters | own, context))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: core.QgsProcessingContext, feedback: core.QgsProcessingFeedback
    ) -> bool:
        self._inputs: Inputs | Exception
        try:
            self._inputs = Inputs(self, parameters, context, Log(feedback or core.QgsProcessingFeedback()))
            self.prepare_layers(self._inputs)
        except (AllocusError, OSError, MemoryError) as error:
            self._inputs = error  # Raised from here, its message would not reach a script.
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: core.QgsProcessingContext, feedback: core.QgsProcessingFeedback
    ) -> dict[str, Any]:
        inputs = self._inputs
        del self._inputs
        if isinstance(inputs, Exception):
            with _plain_errors():
                raise inputs
        inputs.context = context
        inputs.log.feedback = feedback or inputs.log.feedback
        with _plain_errors(), inputs.log.kept_talking(), Outputs(self, parameters, inputs) as outputs:
            outputs.aliases.update(aliases.COMMON, **self.ALIASES)
            self.perform(inputs, outputs)
            results = outputs.commit()
            earlier_steps.record(self, inputs, results)
            return results


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Errors that are not faults in the code reach the user without a traceback."""
    try:
        yield
    except AllocusError as error:
        raise core.QgsProcessingException(str(error)) from None
    except MemoryError:
        raise core.QgsProcessingException(tr("QGIS ran out of memory. Crop the inputs or use coarser ones.")) from None
    except OSError as error:
        raise core.QgsProcessingException(tr("A file could not be read or written: {0}", error)) from None
