"""Linear and mixed-integer models, built from arrays and solved by OR-Tools MathOpt."""

from .model import Model, Term, unit_for
from .native import Answer, Cut

__all__ = ["Answer", "Cut", "Model", "Term", "unit_for"]
