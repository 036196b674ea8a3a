"""How long a user waits for the workbench itself, beside another installation of it.

    python benchmarks/waiting.py OTHER_ENVIRONMENT/bin/workbench

The model takes no time, so all that is measured is the workbench's own overhead. A first
round is not counted: it leaves both programs' bytecode and font caches as a user would have them.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODEL = """
import math, random

def instant(seed, x: float = 0.5):
    return math.exp(2 * x) + math.sin(6 * x) + random.Random(seed).gauss(0, 0.2)
"""
COMMANDS = {
    "a study of 200 runs": "run model.py:instant --factor x=0:1 --budget 200 --out {out}",
    "predict": "predict {out} --at x=0.3",
}


def seconds(command: list[str], folder: str) -> float:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", help="the other installation's command")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    programs = {"ours": str(Path(sys.executable).with_name("workbench")), "peer": options.peer}
    times: dict[tuple[str, str], list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(MODEL)
        for repeat in range(1 + options.repeats):
            for who, program in programs.items():
                for name, words in COMMANDS.items():
                    command = [program, *words.format(out=f"{who}{repeat}").split()]
                    times.setdefault((name, who), []).append(seconds(command, folder))
    for name in COMMANDS:
        ours, peer = (statistics.median(times[name, who][1:]) for who in programs)
        print(f"{name}: {ours:.2f} s against {peer:.2f} s, a ratio of {ours / peer:.2f}")


if __name__ == "__main__":
    main()
