"""The outcome of validation, in numbers and in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from workbench.data.display import Explained, Explanation, Table


@dataclass(frozen=True, repr=False)
class Check(Explained):
    """One test of a fit.

    Parameters
    ----------
    name : str
        The test's name.
    passed : bool or None
        The outcome; None where the test does not apply.
    finding : str
        What it found, or why it does not apply.
    statistic, p_value : float, optional
        The test's statistic and its p-value.
    """

    name: str
    passed: bool | None
    finding: str
    statistic: float | None = None
    p_value: float | None = None

    def explain(self) -> Explanation:
        """The outcome and the finding."""
        outcome = {True: "passed", False: "failed", None: "does not apply"}[self.passed]
        return [f"{self.name}: {outcome}. {self.finding}"]


@dataclass(frozen=True, repr=False)
class Validation(Explained):
    """Whether to trust a fit.

    Parameters
    ----------
    valid : bool
        Whether some test applied, and none rejected the fit.
    verdict : str
        That in a few sentences, with any caution and what to do next.
    checks : tuple of Check
        The tests.
    statistics : mapping
        `sse`, `mse` and, where they apply, `press`, `het` and `runs_needed`.
    details : sequence
        Paragraphs and tables that inform without deciding.
    """

    valid: bool
    verdict: str
    checks: tuple[Check, ...] = ()
    statistics: Mapping[str, float] = field(default_factory=dict)
    details: Explanation = ()

    def explain(self) -> Explanation:
        """The verdict, and a table of the tests."""
        rows = [(check.name, check.passed, check.p_value) for check in self.checks]
        return [self.verdict, Table("", ("test", "passed", "p-value"), rows)]
