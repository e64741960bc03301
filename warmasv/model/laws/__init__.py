"""This package holds the laws of the error u in y = σ_y exp(w/2) u, one to a file."""

from warmasv.model.laws.base import ErrorLaw, SymmetricLaw, is_law, law_named
from warmasv.model.laws.classic import ClassicLaw, classic_law_named
from warmasv.model.laws.gaussian import Gaussian

# Error messages list the laws in the order of these imports.
from warmasv.model.laws.student_t import StudentT  # isort: skip
from warmasv.model.laws.ged import GeneralizedError
from warmasv.model.laws.skewed import Skewed

__all__ = [
    "ClassicLaw",
    "ErrorLaw",
    "Gaussian",
    "GeneralizedError",
    "Skewed",
    "StudentT",
    "SymmetricLaw",
    "classic_law_named",
    "is_law",
    "law_named",
]
