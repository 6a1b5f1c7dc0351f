"""Total infections from reported cases: `read` a file, then `estimate`.

Each name is imported when it is first used, so reading data never starts JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mdl_jax.version import __version__ as __version__

if TYPE_CHECKING:
    from mdl_jax.batch import estimate_regions as estimate_regions
    from mdl_jax.bounds import estimate_bounds as estimate_bounds
    from mdl_jax.calibration.calibrators import Mode as Mode
    from mdl_jax.calibration.calibrators import Nuts as Nuts
    from mdl_jax.calibration.calibrators import NutsGrid as NutsGrid
    from mdl_jax.calibration.filter import Filter as Filter
    from mdl_jax.comparison import compare as compare
    from mdl_jax.data import Surveillance as Surveillance
    from mdl_jax.data import Survey as Survey
    from mdl_jax.data import read as read
    from mdl_jax.data import read_all as read_all
    from mdl_jax.data import read_surveys as read_surveys
    from mdl_jax.data import read_symptom_survey as read_symptom_survey
    from mdl_jax.disease import Disease as Disease
    from mdl_jax.errors import FitError as FitError
    from mdl_jax.errors import InputError as InputError
    from mdl_jax.estimation import estimate as estimate
    from mdl_jax.formula import fit_formula as fit_formula
    from mdl_jax.mdl.conventions import Conventions as Conventions
    from mdl_jax.models import Model as Model
    from mdl_jax.models import Saphire as Saphire
    from mdl_jax.models import SeirHd as SeirHd
    from mdl_jax.models import Solver as Solver
    from mdl_jax.models import day_number as day_number
    from mdl_jax.results.estimate import Estimate as Estimate
    from mdl_jax.results.estimate import load as load
    from mdl_jax.results.forecast import Forecast as Forecast
    from mdl_jax.results.paths import Interval as Interval
    from mdl_jax.results.scenarios import Scenario as Scenario
    from mdl_jax.runtime import speed_up as speed_up
    from mdl_jax.settings import Settings as Settings
    from mdl_jax.simulation import simulate as simulate

_HOMES = {
    "batch": "estimate_regions",
    "bounds": "estimate_bounds",
    "calibration.calibrators": "Mode Nuts NutsGrid",
    "calibration.filter": "Filter",
    "comparison": "compare",
    "data": "Surveillance Survey read read_all read_surveys read_symptom_survey",
    "disease": "Disease",
    "errors": "FitError InputError",
    "estimation": "estimate",
    "formula": "fit_formula",
    "mdl.conventions": "Conventions",
    "models": "Model Saphire SeirHd Solver day_number",
    "results.estimate": "Estimate load",
    "results.forecast": "Forecast",
    "results.paths": "Interval",
    "results.scenarios": "Scenario",
    "runtime": "speed_up",
    "settings": "Settings",
    "simulation": "simulate",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
_SUBPACKAGES = ("batch", "bounds", "formula")

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"mdl_jax.{name}")
    if name in _HOME_OF:
        return getattr(import_module(f"mdl_jax.{_HOME_OF[name]}"), name)
    raise AttributeError(f"module 'mdl_jax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
