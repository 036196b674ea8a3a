"""What a column's name says of its part in a table of runs."""

import re
import unicodedata
from enum import Enum
from functools import cache


class Role(Enum):
    """The part that a column plays, where it is neither a factor nor a response."""

    ROW = "numbers the rows"
    RUN = "numbers the runs or replications"
    SCENARIO = "names the design points"
    STEP = "counts the steps of a run"
    AGENT = "numbers the agents of a run"
    NOTE = "holds remarks"


_NUMBER = r"(?:id|no|nr|num|number|nummer|idx|index)"
_PATTERNS = {
    Role.ROW: rf"|id|no|nr|idx|index|unnamed\d+|row{_NUMBER}?",
    Role.RUN: (
        r"(?:(?:si?m(?:ulation)?)?run|rep|repl|replica|replicate|replication|repetition|iteration|"
        r"trial|(?:random|rng)?seed|lauf|wiederholung|replikation|replicacion|repeticion|corrida|"
        rf"replicacao|replicatie|herhaling|essai){_NUMBER}?|sim(?:ulation)?{_NUMBER}"
    ),
    Role.SCENARIO: rf"(?:scenario|szenario|escenario|experiment|designpoint)(?:{_NUMBER}|name)?",
    Role.STEP: rf"(?:(?:time)?step|ticks?|schritt){_NUMBER}?",
    Role.AGENT: rf"who|(?:agent|entity|turtle|customer|patient){_NUMBER}?",
    Role.NOTE: r"notes?|comments?|remarks?|bemerkung(?:en)?|kommentar|remarques?|opmerking(?:en)?",
}
#: A clock may count the steps of a run, or be a factor such as a service time.
CLOCK = re.compile(r"t|steps|(?:sim|model)?time|clock|now|generation")
#: Rows for each period of a run may stand for its last period, or for their mean.
PERIOD = re.compile(r"(?:period|minute|hour|day|week|month|year|date|shift|batch)(?:no|number)?")
#: The two columns of long format.
NAMES = re.compile(
    r"(?:response|variable|metric|measure|output|kpi|indicator|statistic|stat|result|reporter|"
    r"quantity|dataitem|kennzahl)(?:name)?|name|key"
)
VALUES = re.compile(r"values?|val|wert|valeur|valor|valore|waarde")
SD = re.compile(r"sd|s|std|stdev|stddev|standarddeviation")
COUNT = re.compile(r"count|n|reps|replications|runs")


def squeeze(name: str) -> str:
    """A name in small letters and digits alone, so that `[run number]` is `RunNumber`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name)).casefold()


@cache
def role(name: str) -> Role | None:
    """The role that a column of this name usually has."""
    short = squeeze(name)
    if not short and name not in ("", "#"):
        return None
    return next((r for r, pattern in _PATTERNS.items() if re.fullmatch(pattern, short)), None)
