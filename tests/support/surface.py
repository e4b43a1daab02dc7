"""What a program can rely on, as plain data: public names, their signatures, and the commands."""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

import typer

from lestrat_hep.cli.application import app

MODULES = ("", ".matrix_elements", ".methods", ".phasespace", ".collider.pdf")


def parameters(function):
    """Each as "name", with "*" ahead if it takes only a keyword, and with "=default"."""
    described = []
    for each in inspect.signature(function).parameters.values():
        mark = {each.KEYWORD_ONLY: "*", each.VAR_POSITIONAL: "...", each.VAR_KEYWORD: "**"}
        default = "" if each.default is each.empty else f"={_shown(each.default)}"
        described.append(mark.get(each.kind, "") + each.name + default)
    return described


def _shown(default):
    simple = isinstance(default, bool | int | float | str | tuple | None)
    return repr(default) if simple and "(" not in repr(default)[1:] else "?"


def _members(kind):
    found = {}
    if dataclasses.is_dataclass(kind):
        found = {field.name: None for field in dataclasses.fields(kind)}
    for name in [*dir(kind), *inspect.get_annotations(kind)]:
        member = getattr(kind, name, None)
        if inspect.isfunction(member) or inspect.ismethod(member):
            found[name] = parameters(member)
        elif not hasattr(Exception, name):
            found[name] = None
    special = ("__init__", "__call__", "__len__", "__getitem__")
    protocol = getattr(kind, "_is_protocol", False)
    return {
        name: each
        for name, each in found.items()
        if not name.startswith("_") or (name in special and not protocol)
    }


def python_surface():
    """The parameters of each public function and method; None for any other name or field."""
    surface = {}
    for suffix in MODULES:
        module = import_module(f"lestrat_hep{suffix}")
        for name in module.__all__:
            thing = getattr(module, name)
            path = f"{module.__name__}.{name}"
            surface[path] = parameters(thing) if inspect.isfunction(thing) else None
            if inspect.isclass(thing):
                surface |= {f"{path}.{key}": each for key, each in _members(thing).items()}
    return surface


def command_surface():
    """Each command's flags."""
    group = typer.main.get_command(app)
    return {
        name: sorted(
            flag
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("-")
        )
        for name, command in {"": group, **group.commands}.items()
    }


def key_paths(value, prefix=""):
    """The keys of a summary, with those of its records as "outer/inner"."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    inner = (key_paths(item, f"{prefix}{key}/") for key, item in value.items())
    return {prefix + key for key in value}.union(*inner)


def summary_keys(lestrat):
    """The keys of what each command writes as JSON."""
    process = "e+ e- > mu+ mu-"
    sample = "-n", 300, "--seed", 1, "-j", 1
    lestrat("train", process, "--seed", 1, "-j", 1, "-o", "saved.lestrat")
    outputs = "-o", "a.lhe", "--summary", "generate.json"
    lestrat("generate", "--from", "saved.lestrat", *sample, "--systematics", *outputs)
    outputs = "-o", "b.lhe", "--summary", "per-region.json"
    lestrat("generate", "--from", "saved.lestrat", "--per-region", 20, *sample[2:], *outputs)
    lestrat("compare", "a.lhe", "a.lhe", "--summary", "compare.json")
    lestrat("integrate", process, "--evaluations", 100, "-j", 1, "--summary", "integrate.json")
    texts = {path.stem: path.read_text() for path in Path().glob("*.json")}
    texts["info"] = lestrat("info", "a.lhe", "--json")
    texts["regions"] = lestrat("regions", "saved.lestrat", "--json")
    return {name: key_paths(json.loads(text)) for name, text in texts.items()}
