"""What a second worker gains, what the store costs, and how a study grows with its replications.

Run `python benchmarks/parallel.py [workers] [growth] [interrupt]` on an idle Linux machine with two
cores or more. Wall times mean little on a busy one; CPU times hold up better.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import psutil

import workbench as wb

ROUNDS, POINTS, REPLICATIONS, CUSTOMERS = 5, 8, 16, 1_000
COMMAND = Path(sys.executable).with_name("workbench")
TRIVIAL = "import random\ndef model(seed, x):\n    return x + random.random()\n"
ENDLESS = "def model(seed, x):\n    open('begun', 'w').close()\n    return sum(range(10**12))\n"


def study(points=POINTS, seed=0):
    return wb.Study(
        "mm1",
        factors={"rho": (0.3, 0.8)},
        engine="simpy",
        controls="off",
        design="grid",
        points=points,
        replications=REPLICATIONS,
        warmup=100,
        observations=CUSTOMERS,
        seed=seed,
    )


def half(seed):
    study(POINTS // 2, seed).sample(workers=1)


def timed(work):
    """Wall seconds, CPU seconds with the workers', and CPU seconds of the thread that stores."""

    def clocks():
        workers = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(True))
        return time.perf_counter(), time.process_time() + workers, time.thread_time()

    before = clocks()
    work()
    return [end - start for start, end in zip(before, clocks(), strict=True)]


def workers(folder):
    """Contenders take turns, and each ratio is the median over the rounds."""
    with ProcessPoolExecutor(2) as pool:
        contenders = {
            "1 worker": lambda seed: study(seed=seed).sample(workers=1),
            "2 unconnected halves": lambda seed: list(pool.map(half, [seed, seed])),
            "2 workers": lambda seed: study(seed=seed).sample(workers=2),
            "2 workers and the store": lambda seed: study(seed=seed).sample(
                workers=2, out=folder / f"store-{seed}"
            ),
        }
        times = {name: [] for name in contenders}
        for seed in range(ROUNDS + 1):
            for name, work in contenders.items():
                times[name].append(timed(lambda work=work, seed=seed: work(seed)))

    def ratio(above, below, clock):
        # The first round starts the workers and imports SimPy.
        pairs = zip(times[above][1:], times[below][1:], strict=True)
        return median(a[clock] / b[clock] for a, b in pairs)

    print(f"SimPy M/M/1, {POINTS * REPLICATIONS} replications of {CUSTOMERS:,} customers")
    print(f"{'':26}{'wall s':>8}{'CPU s':>8}{'speed-up':>10}{'CPU ratio':>11}")
    for name, rounds in times.items():
        wall, cpu, _ = (median(clock) for clock in zip(*rounds[1:], strict=True))
        speed_up, cost = ratio("1 worker", name, 0), ratio(name, "1 worker", 1)
        print(f"{name:26}{wall:8.2f}{cpu:8.2f}{speed_up:10.2f}{cost:11.2f}")
    stored, bare = "2 workers and the store", "2 workers"
    pairs = zip(times[stored][1:], times[bare][1:], strict=True)
    cpu = median((a[2] - b[2]) / b[1] for a, b in pairs)
    print(f"The store adds {ratio(stored, bare, 0) - 1:+.1%} of wall time, {cpu:+.1%} of CPU time.")


def start(folder, model, *options):
    (folder / "model.py").write_text(model)
    words = [COMMAND, "run", "model.py:model", "--factor", "x=0:1", "--workers", "2", *options]
    return subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)


def growth(folder):
    """The whole command, report and samples.csv included, on a model that costs nothing."""
    print(f"{'replications':22}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}{'store MB':>10}")
    for count, label in [(100_000, ""), (1_000_000, ""), (1_000_000, ", resumed")]:
        options = ["--design", "grid", "--points", "10", "--replications", str(count // 10)]
        began = time.perf_counter()
        process = start(folder, TRIVIAL, *options, "--metamodel", "poly1", "--out", str(count))
        errors = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(errors.decode())
        wall, cpu = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
        store = (folder / str(count) / "runs.sqlite").stat().st_size / 1e6
        name = f"{count:,}{label}"
        print(f"{name:22}{wall:8.1f}{cpu:8.1f}{usage.ru_maxrss / 1e3:9.0f}{store:10.1f}")


def interrupt(folder):
    """Ctrl-C while the workers are deep in code that never looks for signals."""
    process = start(folder, ENDLESS, "--out", "interrupted")
    while not (folder / "begun").exists() and process.poll() is None:
        time.sleep(0.05)
    children, began = psutil.Process(process.pid).children(), time.perf_counter()
    process.send_signal(signal.SIGINT)
    process.communicate()
    left = sum(child.is_running() for child in children)
    print(f"Ctrl-C ends the command in {time.perf_counter() - began:.2f} s; {left} workers left.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (workers, growth, interrupt)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
            print(flush=True)
