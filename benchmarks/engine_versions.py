"""The papers' models on this version's compiled engine, beside another installed version.

`engines.py --against PYTHON` runs this file under both interpreters. Each reads a model's name
and a number of customers from a line of its input, and answers with its speed and a digest of
its observations.
"""

import hashlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

CUSTOMERS_A_ROUND = 260_000


def serve():
    import workbench as wb
    from workbench.simulation.seeds import Seed

    for line in sys.stdin:
        name, customers = line.split()
        model, pieces = wb.load_model(name), []
        repeats = CUSTOMERS_A_ROUND // int(customers)
        model.start({}, Seed(0), model.responses[:1]).advance(1)
        started = time.process_time()
        for repeat in range(repeats):
            run = model.start({}, Seed(0, replication=repeat), model.responses[:1])
            pieces = run.advance(int(customers))
        speed = repeats * int(customers) / (time.process_time() - started)
        (last,) = pieces.values()
        print(speed, hashlib.sha1(last.values.tobytes() + last.times.tobytes()).hexdigest())
        sys.stdout.flush()


def compare(other, models, lengths, rounds):
    """Print the median ratio of speeds, and whether the observations are the same bit for bit."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    script, elsewhere = str(Path(__file__).resolve()), tempfile.gettempdir()
    with (
        subprocess.Popen([sys.executable, script], cwd=elsewhere, **pipes) as ours,
        subprocess.Popen([other, script], cwd=elsewhere, **pipes) as theirs,
    ):

        def ask(version, model, customers):
            print(model, customers, file=version.stdin)
            speed, digest = version.stdout.readline().split()
            return float(speed), digest

        print("\nbeside the other version")
        for model in models:
            for customers in lengths:
                pairs = [
                    [ask(one, model, customers) for one in (ours, theirs)] for _ in range(rounds)
                ]
                ratio = median(new[0] / old[0] for new, old in pairs)
                same = "the same" if all(new[1] == old[1] for new, old in pairs) else "DIFFERENT"
                print(
                    f"  {model:<14}{customers:>9,} customers {ratio:>7.3f} x, {same} observations"
                )


if __name__ == "__main__":
    serve()
