import pytest

from workbench.execution.job import Job
from workbench.execution.store.fingerprint import describe_change, differing, fingerprint
from workbench.output.settings import RunSettings
from workbench.simulation.loading.models import load_model

NOTEBOOK = """
import dataclasses, enum, functools, logging, threading
import numpy as np
import pandas as pd
from scipy import stats

BUDGET = 100
RATE = 1.5
SHIFTS = {"day": 3, "night": [1, 2], "open": {"mon", "tue"}}
TABLE = pd.DataFrame({"ward": ["a", "b"], "beds": [10, 20]})
WEIGHTS = np.linspace(0, 1, 5000)
STAY = stats.gamma(2.5)
LOG, LOCK, RNG = logging.getLogger("ward"), threading.Lock(), np.random.default_rng()

class Triage(enum.Enum):
    URGENT = 11

@dataclasses.dataclass
class Scenario:
    cubicles: int = 4

    @property
    def spare(self):
        return self.cubicles - 1

    @classmethod
    def usual(cls):
        return cls(40)

    @staticmethod
    def cost():
        return 70

@functools.cache
def service(kind, mean=6):
    return mean * 0.25

def make(scale):
    def model(scenario, seed, x, method=Scenario(50).__repr__):
        return [RATE, SHIFTS, TABLE, WEIGHTS, STAY, LOG, LOCK, RNG, Triage, service, scale, "end"]
    return model

model = functools.partial(make(8), Scenario(cubicles=9))
"""


def changes(old, new):
    facts = []
    for text in (NOTEBOOK, NOTEBOOK.replace(old, new)):
        exec(compile(text, "<cell>", "exec"), cell := {"__name__": "__main__"})
        facts.append(fingerprint(Job(load_model(cell["model"]))))
    return [describe_change(name, *facts) for name in differing(*facts)]


@pytest.mark.parametrize(
    ("old", "new"), [("BUDGET = 100", "BUDGET = 200\n\n# More."), ("RATE = 1.5", "RATE = 3 / 2")]
)
def test_the_rest_of_a_notebook_may_change(old, new):
    assert old in NOTEBOOK and changes(old, new) == []


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("RATE = 1.5", "RATE = 2", "RATE was 1.5 and is now 2"),
        ("[1, 2]", "[1, 3]", "SHIFTS > ['night'] was [1, 2] and is now [1, 3]"),
        ('"tue"', '"wed"', "['open']"),
        ("[10, 20]", "[10, 21]", "TABLE changed"),
        ('"b"]', '"c"]', "TABLE changed"),
        ("(0, 1, 5000)", "(0, 2, 5000)", "WEIGHTS changed"),
        ("gamma(2.5)", "gamma(3.5)", "STAY changed"),
        ("URGENT = 11", "URGENT = 12", "Triage"),
        ("cubicles - 1", "cubicles - 2", "the code of Scenario.spare changed"),
        ("cls(40)", "cls(41)", "usual"),
        ("return 70", "return 71", "cost"),
        ("mean=6", "mean=7", "service > defaults was [6] and is now [7]"),
        ("* 0.25", "+ 0.25", "the code of service changed"),
        ("Scenario(50)", "Scenario(51)", "defaults changed"),
        ("make(8)", "make(7)", "scale was 8 and is now 7"),
        ("cubicles=9", "cubicles=5", "cubicles was 9 and is now 5"),
        ('"end"', '"END"', "the code of make.<locals>.model changed"),
    ],
)
def test_all_that_a_model_refers_to_is_watched(old, new, told):
    assert told in "\n".join(changes(old, new))


def test_the_engine_does_not_count_but_a_settings_function_does():
    def facts(engine, least):
        settings = RunSettings(warmup=lambda inputs: least)
        return fingerprint(Job(load_model("mm1", engine), settings=settings))

    assert facts("simpy", 10) == facts("compiled", 10)
    assert differing(facts("simpy", 10), facts("simpy", 20)) == ["setting warmup > least"]
