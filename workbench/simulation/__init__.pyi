from .protocol import Input as Input
from .protocol import Replication as Replication
from .protocol import Series as Series
from .protocol import Simulator as Simulator
from .seeds import Seed as Seed
