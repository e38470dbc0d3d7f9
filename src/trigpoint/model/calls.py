"""How a job or a result was made, so that a report can give the command that repeats it."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from trigpoint.model.job import Job

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")


class Call(NamedTuple):
    """A function's name and all its arguments. A job or a result among them stands as its own call."""

    function: str
    arguments: Mapping[str, Any]


UNKNOWN = Call("", {})


def call_of(made: object) -> Call:
    """The call is no field, so a copy that `dataclasses.replace` has changed does not claim it."""
    call: Call = vars(made).get("_call", UNKNOWN)
    return call


def made_by(call: Call, made: Made) -> Made:
    vars(made)["_call"] = call
    return made


def repeatable(function: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """Let what a function returns remember the call."""
    signature = inspect.signature(function)

    @wraps(function)
    def remembering(*positional: Arguments.args, **named: Arguments.kwargs) -> Made:
        bound = signature.bind(*map(_lasting, positional), **{k: _lasting(v) for k, v in named.items()})
        bound.apply_defaults()
        made = function(*bound.args, **bound.kwargs)
        return made_by(Call(function.__name__, _kept(bound.arguments)), made)

    return remembering


def _lasting(value: Any) -> Any:
    """An iterator can be gone through only once."""
    return tuple(value) if isinstance(value, Iterator) else value


def _kept(value: Any) -> Any:
    """Return a copy that the caller cannot change, and that holds no job in memory."""
    if isinstance(value, Job) or hasattr(value, "findings"):
        return call_of(value)
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {key: _kept(each) for key, each in value.items()}
    return tuple(map(_kept, value)) if isinstance(value, Iterable) else value
