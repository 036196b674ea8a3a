import json

import pytest

from workbench.cli.generate import generate
from workbench.data.errors import InputError
from workbench.metamodels.low_cost.plans import read_plan


def test_a_generated_plan_is_printed_and_can_be_read_back(tmp_path, capsys):
    out = tmp_path / "plan.json"
    generate(3, moves=30, out=out, as_json=True)
    printed, plan = json.loads(capsys.readouterr().out), read_plan(str(out))
    assert printed["startup"] == plan.startup.tolist()
    assert "--moves 30 --seed 0" in plan.source
    assert 10 <= printed["eimse"]["expected_runs"] <= 13
    with pytest.raises(InputError, match="exists"):
        generate(3, moves=30, out=out)
