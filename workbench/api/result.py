"""`Result`: a finished study or fit, and the ways to read and keep it."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from workbench.api.folder import METAMODEL, REPEAT, REPORT, SAMPLES, SUMMARY, Content, Folder
from workbench.data.display import Explanation, explanation_html, explanation_text
from workbench.data.errors import unknown
from workbench.data.files import write_text
from workbench.data.samples import Samples
from workbench.data.tables.writing import plain_data, save_csv, to_json
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.storage import save_metamodel
from workbench.report import sections
from workbench.study.findings import Findings, ValidatedFit
from workbench.validation.verdict import Validation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A metamodel, the verdict on it, and the samples behind it.

    With several responses the properties are the first one's, and `result[name]` gives another.
    """

    findings: Findings

    @property
    def _first(self) -> ValidatedFit:
        return next(iter(self.findings.responses.values()))

    @property
    def metamodel(self) -> Fitted:
        """The fitted metamodel."""
        return self._first.metamodel

    @property
    def samples(self) -> Samples:
        """What it was fitted to."""
        return self._first.samples

    @property
    def validation(self) -> Validation:
        """The tests, and their verdict in words."""
        return self._first.validation

    @property
    def valid(self) -> bool:
        """Whether the metamodel of every response passed."""
        return all(finding.validation.valid for finding in self.findings.responses.values())

    def __getitem__(self, response: str) -> Result:
        responses = self.findings.responses
        if response not in responses:
            raise unknown("response", response, responses)
        return Result(replace(self.findings, responses={response: responses[response]}))

    def summary(self) -> dict[str, Any]:
        """What `--json` prints and `summary.json` holds."""
        findings = self.findings
        each = {name: self._summarise(finding) for name, finding in findings.responses.items()}
        first = next(iter(each))
        return plain_data(
            {
                "version": 1,
                "source": findings.source,
                "response": first,
                **each[first],
                "valid": self.valid,
                "confidence": findings.confidence,
                "points": len(self.samples),
                "replications": self.samples.spent,
                "failed": len(findings.failures),
                "reused": findings.reused,
                "stopped_because": findings.stopped_because,
                "cautions": findings.cautions,
                "failures": [asdict(one) for one in findings.failures[: sections.FAILURES_SHOWN]],
                "responses": each,
                "settings": findings.settings,
                "versions": sections.versions(),
            }
        )

    def _summarise(self, finding: ValidatedFit) -> dict[str, Any]:
        parameters = finding.metamodel.parameters(self.findings.confidence)
        return {
            "metamodel": finding.metamodel.name,
            "valid": finding.validation.valid,
            "verdict": finding.validation.verdict,
            "restrictions": finding.metamodel.restrictions(),
            "formula": finding.metamodel.formula(),
            "parameters": {name: asdict(parameter) for name, parameter in parameters.items()},
            "sse": finding.validation.statistics.get("sse"),
            "statistics": finding.validation.statistics,
            "checks": [asdict(check) for check in finding.validation.checks],
        }

    def to_frame(self, table: str = "samples") -> pd.DataFrame:
        """A DataFrame of the `samples` (a row a replication), the `points` or the `parameters`."""
        import pandas as pd

        if table == "samples":
            return pd.DataFrame(sections.sample_columns(self.findings))
        if table == "points":
            return pd.DataFrame(sections.point_columns(self._first, self.findings))
        if table == "parameters":
            found = self.metamodel.parameters(self.findings.confidence)
            columns = ["estimate", "std_error", "low", "high"]
            return pd.DataFrame(map(asdict, found.values()), index=list(found), columns=columns)
        raise unknown("table", table, ("samples", "points", "parameters"))

    def plot(self, factor: str | None = None, ax: Axes | None = None) -> Axes:
        """The fit and its band along one factor."""
        from workbench.report.plots import plot_fit

        confidence = self.findings.confidence
        return plot_fit(self.metamodel, self.samples, factor=factor, confidence=confidence, ax=ax)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the report: one HTML file that needs nothing else."""
        from workbench.report.study_page import study_page

        write_text(path, study_page(self.findings).html)

    def save(self, out: str | os.PathLike[str]) -> None:
        """Write the report, the metamodel, the samples, the figures and the tables to a folder."""
        from workbench.api.study_file import is_repeatable, study_text
        from workbench.report.study_page import study_page

        folder, findings = Folder(out), self.findings
        columns = sections.sample_columns(findings)
        page = study_page(findings)
        files: dict[str, Content] = {
            SAMPLES: partial(save_csv, names=list(columns), columns=columns.values()),
            METAMODEL: partial(save_metamodel, [f.metamodel for f in findings.responses.values()]),
            SUMMARY: to_json(self.summary()),
            REPORT: page.html,
            **page.files,
        }
        if is_repeatable(findings.settings):
            files[REPEAT] = study_text(findings.settings, folder.path)
        folder.write(files)

    def _account(self) -> Explanation:
        return [*sections.overview(self.findings), *self.findings.cautions]

    def __repr__(self) -> str:
        return explanation_text(self._account())

    def _repr_html_(self) -> str:
        return explanation_html(self._account())
