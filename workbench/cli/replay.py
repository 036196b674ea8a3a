"""`workbench replay`: one replication of a study, in plain sight."""

import faulthandler
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from workbench.api.settings.groups import SimulationSettings
from workbench.cli import options as o
from workbench.cli.printing import show, working
from workbench.data.errors import InputError, SimulationError

STANDARD_ERROR = 2


@o.with_settings(SimulationSettings, but=["controls", "known", "confidence"])
def replay(
    model: o.Model,
    settings: dict[str, Any],
    response: o.Responses = None,
    replication: Annotated[
        int | None, o.option("--replication", "N", "Its number at the point, from 0.")
    ] = None,
    model_seed: Annotated[
        int | None, o.option("--model-seed", "N", "The integer seed that the study gave it.")
    ] = None,
    timeout: Annotated[
        float | None, o.option("--timeout", "SECONDS", "Show where the model is after this long.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Repeat one replication, with its prints and its full traceback."""
    from workbench.api import replaying

    settings |= o.given(response=response, replication=replication, model_seed=model_seed)
    with working(), _stack_shown(timeout):
        values = replaying.replay(model, **settings)
    show([f"{name} = {value!r}" for name, value in values.items()], values, as_json)


@contextmanager
def _stack_shown(timeout: float | None) -> Iterator[None]:
    """Print where the model was when it raised, crashed, ran out of time or was interrupted."""
    from workbench.data.options import require_positive
    from workbench.simulation.loading.files import blame

    faulthandler.enable(STANDARD_ERROR)
    if timeout is not None:
        require_positive("timeout", timeout)
        faulthandler.dump_traceback_later(timeout, exit=True, file=STANDARD_ERROR)
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        traceback.print_exception(error)
        if isinstance(error, KeyboardInterrupt):
            raise
        raise SimulationError(blame(error)) from error
    finally:
        faulthandler.cancel_dump_traceback_later()
