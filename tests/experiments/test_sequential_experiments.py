import json
import subprocess
import sys

import pytest

from workbench_experiments import interpolation, sequential, tradeoff

pytestmark = pytest.mark.slow


def run(experiment, figures):
    reproduction = experiment.reproduce(workers=1)
    names = [part.name for part in reproduction.content if hasattr(part, "figure")]
    assert sorted(set(names) - {"coverage"}) == [f"figure-{number}" for number in figures]
    assert reproduction.sizes and reproduction.not_implemented and reproduction.conclusions
    assert all(check.status == "agrees" or check.reason for check in reproduction.checks)
    return reproduction.checks


def statuses(checks, words):
    found = [check.status for check in checks if words in check.name]
    assert found
    return found


def test_sequential():
    checks = run(sequential, [4, 5, 6, 7, 8])
    assert statuses(checks, "Table 1") == ["agrees"] * 8
    for words in ("design holds", "gathers its points", "millions"):
        assert set(statuses(checks, words)) == {"agrees"}
    assert statuses(checks, "critical value") == ["erratum"]
    assert statuses(checks, "text describes") == statuses(checks, "least at 112") == ["differs"]
    assert statuses(checks, "bootstrap") == ["inconclusive"] * 2
    (count,) = (check for check in checks if check.name.startswith("replications to bring"))
    assert count.ours == pytest.approx(465_000, rel=0.1)  # from a separate simulator


def test_interpolation():
    checks = run(interpolation, [3, 4])
    assert statuses(checks, "Table 1") == ["agrees"] * 2
    assert set(statuses(checks, "Section 4.2") + statuses(checks, "Far from")) == {"agrees"}
    widths = [check.ours for check in checks if "half-width" in check.name]
    independent = [0.080, 0.097, 0.120, 0.167, 0.256, 0.464]
    assert widths == pytest.approx(independent, rel=0.25)


def test_tradeoff():
    checks = run(tradeoff, [1, 2])
    assert statuses(checks, "Eq. 11") == ["erratum"]
    assert statuses(checks, "The error against") == ["agrees"] * 2
    # Some twenty checks at 1% each: one may fall outside.
    unweighted = [check for check in checks if "replications, weight" not in check.name]
    assert statuses(unweighted, "Table").count("differs") <= 1


def test_the_equalising_run_equalises_a_small_mesh(tmp_path):
    module = "workbench_experiments.equalised_mesh"
    options = ["--out", tmp_path, "--points", "9", "--workers", "1"]
    done = subprocess.run([sys.executable, "-m", module, *options], capture_output=True, check=True)
    outcome = json.loads(done.stdout)
    assert outcome == json.loads((tmp_path / "equalised.json").read_text())
    least, most = outcome["variances_of_means"]
    assert most < 1.2 * least
    assert outcome["replications"] > 9 * 20
