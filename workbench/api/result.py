"""`Result`: a finished study or fit, and the ways to read and keep it."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from workbench.api.folder import METAMODEL, REPEAT, REPORT, SAMPLES, SUMMARY, Content, Folder
from workbench.data.display import Explained, Explanation
from workbench.data.errors import unknown
from workbench.data.files import write_text
from workbench.data.samples import Samples
from workbench.data.tables.writing import plain_data, save_csv, to_json
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.storage import save_metamodel
from workbench.output.controls.gain import variance_ratio
from workbench.report import sections
from workbench.study.findings import Findings, ValidatedFit
from workbench.validation.verdict import Validation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Result(Explained):
    """A metamodel, the verdict on it, and the samples behind it.

    With several responses the properties are the first one's, and `result[name]` gives another.
    `Study.run` and `fit` make one.

    Parameters
    ----------
    findings : Findings
        All that was found: each response's fit, and the `rounds`, `plans`, `failures`, `cautions`
        and `settings` of the runs.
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
        return all(fit.validation.valid for fit in self.findings.responses.values())

    def __getitem__(self, response: str) -> Result:
        responses = self.findings.responses
        if response not in responses:
            raise unknown("response", response, responses)
        return Result(replace(self.findings, responses={response: responses[response]}))

    def summary(self) -> dict[str, Any]:
        """What `--json` prints and `summary.json` holds.

        Returns
        -------
        dict
            Plain data: the verdict, formula and parameters of each response, and the settings.
        """
        findings = self.findings
        each = {name: self._summarise(fit) for name, fit in findings.responses.items()}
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

    def _summarise(self, fit: ValidatedFit) -> dict[str, Any]:
        parameters = fit.metamodel.parameters(self.findings.confidence)
        return {
            "metamodel": fit.metamodel.name,
            "valid": fit.validation.valid,
            "verdict": fit.validation.verdict,
            "restrictions": fit.metamodel.restrictions(),
            "variance_ratio": variance_ratio(fit.samples),
            "formula": fit.metamodel.formula(),
            "parameters": {name: asdict(parameter) for name, parameter in parameters.items()},
            "sse": fit.validation.statistics.get("sse"),
            "statistics": fit.validation.statistics,
            "checks": [asdict(check) for check in fit.validation.checks],
        }

    def to_frame(self, table: str = "samples") -> pd.DataFrame:
        """One of the result's tables.

        Parameters
        ----------
        table : {"samples", "points", "parameters"}, default "samples"
            A row for each replication as the model gave it, for each design point, or for each
            coefficient.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        if table == "samples":
            return pd.DataFrame(self._runs())
        if table == "points":
            return pd.DataFrame(sections.point_columns(self._first, self.findings))
        if table == "parameters":
            found = self.metamodel.parameters(self.findings.confidence)
            columns = ["estimate", "std_error", "low", "high"]
            return pd.DataFrame(map(asdict, found.values()), index=list(found), columns=columns)
        raise unknown("table", table, ("samples", "points", "parameters"))

    def _runs(self) -> dict[str, Any]:
        return sections.run_columns({n: fit.samples for n, fit in self.findings.responses.items()})

    def plot(self, factor: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw the fit and its band along one factor, with the others in mid-range.

        Parameters
        ----------
        factor : str, optional
            The factor along the axis; by default the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from workbench.report.figures.metamodel import plot_fit

        confidence = self.findings.confidence
        return plot_fit(self.metamodel, self.samples, factor=factor, confidence=confidence, ax=ax)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the report: one HTML file that needs nothing else.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        from workbench.report.study_page import study_page

        write_text(path, study_page(self.findings).html)

    def save(self, out: str | os.PathLike[str]) -> None:
        """Write the report, the metamodel, the samples, the figures and the tables to a folder.

        Parameters
        ----------
        out : str or path
            The folder. Only files that the workbench wrote there are replaced.
        """
        from workbench.api.settings.study_file import is_repeatable, study_text
        from workbench.report.study_page import study_page

        folder, findings = Folder(out), self.findings
        columns = self._runs()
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

    def explain(self) -> Explanation:
        """The answer, the verdict and the cautions.

        Returns
        -------
        list
            Paragraphs of text, and tables.
        """
        return [*sections.overview(self.findings), *self.findings.cautions]
