"""The `allocus` provider: its algorithms and its one setting."""

from contextlib import suppress

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..solvers.core.language import tr
from . import models
from .area_selection.select_areas import SelectAreas
from .compact_site.compact_site import CompactSite
from .engine.locate import SETTING
from .framework.base import ICON
from .land_use.land_use import LandUse
from .land_use.land_use_inputs import LandUseInputs
from .land_use.land_use_scenarios import LandUseScenarios
from .location_allocation.locate_allocate import LocateAllocate
from .location_allocation.locate_curve import LocateCurve
from .pixel_allocation.allocate_to_pixels import AllocateToPixels
from .score_criterion.score_criterion import ScoreCriterion
from .setup.example_data import ExampleData
from .setup.install_engine import InstallEngine
from .travel.travel_costs import TravelCosts
from .treatment_plants.treatment_plants import TreatmentPlants
from .treatment_plants.treatment_tradeoffs import TreatmentTradeoffs
from .waste_network.waste_network import WasteNetwork
from .waste_network.waste_scenarios import WasteScenarios

ALGORITHMS = (
    CompactSite,
    SelectAreas,
    ScoreCriterion,
    AllocateToPixels,
    LandUse,
    LandUseScenarios,
    LandUseInputs,
    TreatmentPlants,
    TreatmentTradeoffs,
    WasteNetwork,
    WasteScenarios,
    LocateAllocate,
    LocateCurve,
    TravelCosts,
    ExampleData,
    InstallEngine,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "allocus"

    def name(self) -> str:
        return "Allocus"

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        for model in models.shipped():
            self.addAlgorithm(model)

    def load(self) -> bool:
        with suppress(ImportError):  # A standalone script may not have the Processing plugin on its path.
            from processing.core.ProcessingConfig import ProcessingConfig, Setting

            label = tr("The engine's Python (empty: the one that Allocus installed)")
            ProcessingConfig.settingIcons[self.name()] = self.icon()
            ProcessingConfig.addSetting(Setting(self.name(), SETTING, label, "", valuetype=Setting.FILE))
            ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        with suppress(ImportError, KeyError):
            from processing.core.ProcessingConfig import ProcessingConfig

            ProcessingConfig.removeSetting(SETTING)
