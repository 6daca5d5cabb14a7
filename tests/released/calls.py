"""Prints how the Python API is called, for whichever Underlier this interpreter has."""

import inspect
import json

import underlier


def how_to_call(function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
        "defaults": {p.name: repr(p.default) for p in named if p.default is not p.empty},
    }


def members(kind):
    """Its fields, properties and methods."""
    names = [*dir(kind), *getattr(kind, "model_fields", ())]
    return [name for name in names if not name.startswith("_")]


if __name__ == "__main__":
    public = {name: getattr(underlier, name) for name in underlier.__all__}
    functions = {name: how_to_call(f) for name, f in public.items() if inspect.isfunction(f)}
    classes = {name: kind for name, kind in public.items() if inspect.isclass(kind)}
    attributes = [f"{name}.{member}" for name, kind in classes.items() for member in members(kind)]
    print(json.dumps({"functions": functions, "members": attributes}))
