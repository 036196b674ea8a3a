from .factors import Space as Space
from .samples import Samples as Samples
