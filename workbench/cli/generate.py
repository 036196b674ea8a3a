"""`workbench generate`: search for a new plan for the low-cost method."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from workbench.cli import options
from workbench.cli.options import given, option
from workbench.cli.printing import show
from workbench.data.errors import InputError


def generate(
    factors: Annotated[int, Argument(metavar="FACTORS", help="How many factors: 3 to 8.")],
    startup: Annotated[
        int | None, option("--startup", "N", "Start-up runs, repeats included.")
    ] = None,
    follow_up: Annotated[int | None, option("--follow-up", "N", "Follow-up runs.")] = None,
    repeats: Annotated[
        int | None, option("--repeats", "N", "Runs at the repeated point (3).")
    ] = None,
    stop_probability: Annotated[
        float | None, option("--stop-probability", "P", "The chance of stopping early (0.16).")
    ] = None,
    levels: Annotated[int | None, option("--levels", "N", "Values of each factor (9).")] = None,
    moves: Annotated[int | None, option("--moves", "N", "Moves of the search (20,000).")] = None,
    seed: options.Seed = None,
    out: Annotated[Path | None, option("--out", "FILE", "A new JSON file for the plan.")] = None,
    as_json: options.Json = False,
) -> None:
    """Search for a low-cost plan with the least expected prediction error (EIMSE)."""
    from dataclasses import asdict

    from workbench.api.progress import progress_bar
    from workbench.data.files import write_text
    from workbench.data.tables.writing import to_json
    from workbench.designs.low_cost.expected_error import Procedure, eimse
    from workbench.designs.low_cost.generator import PlanSearch

    if out is not None and out.exists():
        raise InputError(f"{out} exists, and may hold a plan in use. Choose another --out.")
    sizes = given(startup=startup, follow_up=follow_up, repeats=repeats, levels=levels)
    effort = given(stop_probability=stop_probability, moves=moves, seed=seed)
    search = PlanSearch(factors, **sizes, **effort)
    with progress_bar(True, search.moves, "Searching") as bar:
        plan = search.run(bar.advance)
    # Another seed than the search's, so that the plan is judged on draws that it has not seen.
    found = eimse(Procedure.low_cost(plan.startup, plan.follow_up), seed=search.seed + 1)
    data = plan.to_dict() | {"eimse": asdict(found)}
    parts = [*plan.explain(), "The plan is judged on fresh draws.", *found.explain()]
    if out is not None:
        write_text(out, to_json(data))
        parts.append(f"Use it with --design low-cost --option plan={out}.")
    show(parts, data, as_json)
