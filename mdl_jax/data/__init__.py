"""Files and DataFrames in, one validated `Surveillance` out."""

from mdl_jax.data.dates import as_date
from mdl_jax.data.numerals import as_share
from mdl_jax.data.reader import Regions, read, read_all
from mdl_jax.data.repairs import spread_backlogs
from mdl_jax.data.surveillance import Counts, Surveillance, Survey
from mdl_jax.data.surveys import read_surveys
from mdl_jax.data.symptoms import SymptomSurvey, read_symptom_survey
from mdl_jax.data.toml import read_toml

__all__ = [
    "Counts",
    "Regions",
    "Surveillance",
    "Survey",
    "SymptomSurvey",
    "as_date",
    "as_share",
    "read",
    "read_all",
    "read_surveys",
    "read_symptom_survey",
    "read_toml",
    "spread_backlogs",
]
