"""CHARN models: fitting, simulation, model choice and local power."""

from ._custom import CustomModel
from ._models import Fit, Model
from ._scanner import local_power
from ._select import Selection, select_model

__all__ = ["CustomModel", "Fit", "Model", "Selection", "local_power", "select_model"]
