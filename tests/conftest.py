import os
import signal
from pathlib import Path

# Two test processes with a thread pool each would fight over the same cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# A background job ignores Ctrl-C, and so would the studies that tests start in order to stop them.
signal.signal(signal.SIGINT, signal.default_int_handler)

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's data: NIST's problems and rsm's ChemReact."""
    beside = Path(__file__).parents[2] / "shared" / "reference"
    folder = Path(os.environ.get("WORKBENCH_REFERENCE", beside))
    if not folder.is_dir():
        pytest.skip("no reference data: set WORKBENCH_REFERENCE to the folder that holds it")
    return folder
