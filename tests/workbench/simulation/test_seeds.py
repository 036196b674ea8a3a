import subprocess
import sys

import numpy as np
from scipy import stats

from workbench.simulation.seeds import Seed, point_key


def test_a_stream_depends_on_each_of_its_four_parts():
    draws = [
        Seed(1, 2, 3).stream("a").random(),
        Seed(9, 2, 3).stream("a").random(),
        Seed(1, 9, 3).stream("a").random(),
        Seed(1, 2, 9).stream("a").random(),
        Seed(1, 2, 3).stream("b").random(),
        Seed(2, 1, 3).stream("a").random(),
    ]
    assert len(set(draws)) == len(draws)


def test_a_stream_is_the_same_in_another_process():
    code = (
        "from workbench.simulation.seeds import *;"
        "print(Seed(1, point_key({'rule': 'fifo', 'x': 2}), 3).stream('a').random())"
    )
    there = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    here = Seed(1, point_key({"x": 2.0, "rule": "fifo"}), 3).stream("a").random()
    assert float(there.stdout) == here


def test_consecutive_replications_are_uniform_and_uncorrelated():
    firsts = np.array([Seed(0, 0, number).stream("a").random() for number in range(2000)])
    assert stats.kstest(firsts, "uniform").pvalue > 0.001
    assert stats.pearsonr(firsts[1:], firsts[:-1]).pvalue > 0.001
