"""What a job's numbers depend on, as named facts that two runs can compare."""

from dataclasses import fields
from types import FunctionType
from typing import TypeAlias

from workbench.execution.job import Job
from workbench.execution.store.object_hash import CODE, DIGEST, INSIDE, SOURCE, ObjectHasher
from workbench.output.settings import RunSettings

#: A fact of None is the model's scratch space, which any value matches.
Facts: TypeAlias = dict[str, str | None]
#: Stored facts have this one if format 1 wrote them, and it matches any study.
FORMAT_1 = "format 1"


def fingerprint(job: Job) -> Facts:
    """The facts of `job`, but for its responses, which only a run may reveal."""
    hasher = ObjectHasher()
    hasher.note("seed", job.seed)
    hasher.note("common random numbers", job.crn)
    _note_settings(hasher, job.settings)
    for name in sorted(job.fixed):
        hasher.note(f"fixed input {name}", job.fixed[name])
    hasher.note("model", job.model)
    if isinstance(job.model, FunctionType):
        hasher.note_code(job.model)
    return dict(hasher.facts)


def with_default_facts(stored: Facts) -> Facts:
    """Stored facts, with the default of each run setting that is newer than they are."""
    hasher = ObjectHasher()
    _note_settings(hasher, RunSettings())
    age: Facts = {} if "setting every" in stored else {FORMAT_1: None}
    return {**hasher.facts, **age, **stored}


def _note_settings(hasher: ObjectHasher, settings: RunSettings) -> None:
    for setting in fields(settings):
        hasher.note(f"setting {setting.name}", getattr(settings, setting.name))


def differing(old: Facts, new: Facts) -> list[str]:
    """The names of the facts that changed, scratch space aside."""
    scratch = tuple(name + INSIDE for name, fact in old.items() if fact is None)
    return [
        name
        for name in {**old, **new}
        if old.get(name) != new.get(name) and not (name + INSIDE).startswith(scratch)
    ]


def scratch_facts(before: Facts, after: Facts) -> list[str]:
    """The facts that a model changed as it ran, such as a tally. An edit to its code is not one."""
    edited = {name for name in before if name.startswith((SOURCE, CODE))}
    return [name for name in differing(before, after) if name not in edited]


def describe_change(name: str, old: Facts, new: Facts) -> str:
    """One changed fact, in words."""
    was, now = old.get(name) or "not there", new.get(name) or "not there"
    if DIGEST in (was[0], now[0]):
        change = "is new" if name not in old else "is gone" if name not in new else "changed"
        return f"{name} {change}"
    return f"{name} was {was} and is now {now}"
