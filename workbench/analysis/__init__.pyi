from . import queueing as queueing
from .second_order import Surface as Surface
from .variance_analysis import anova as anova
