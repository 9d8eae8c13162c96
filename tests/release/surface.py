"""What a caller can rely on, as flat sets of facts, so that one release can be subtracted from another."""

import dataclasses
import inspect
import json
from enum import EnumType
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

from typer.main import get_command

from quietheat.cli.main import _build_app

FIXTURES = Path(__file__).parent / "fixtures"
RELEASES = ("61ed421", "f599968")
"""Oldest first. Each has a folder of fixtures."""


def recorded(release, name):
    return json.loads((FIXTURES / release / name).read_text("utf-8"))


def each_in(name):
    """A release and a key, for every key of that file in every release."""
    return [(release, key) for release in RELEASES for key in recorded(release, name)]


def lost(then, now, place="", tolerance=0.0):
    """Where JSON `now` no longer says what `then` did. Keys that it has gained do not count."""
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = [(f"{place}.{key}", value, now.get(key, "nothing")) for key, value in then.items()]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = [(f"{place}[{index}]", *pair) for index, pair in enumerate(zip(then, now, strict=True))]
    else:
        numbers = all(isinstance(value, int | float) for value in (then, now))
        same = abs(then - now) <= tolerance if numbers else then == now
        return [] if same else [f"{place}: {then} became {now}"]
    return [found for inner, old, new in pairs for found in lost(old, new, inner, tolerance)]


def command_line():
    """For each command: its arguments in order, and its flags with their variables and choices."""
    return {
        name: _command(command) for name, command in sorted(get_command(_build_app(None)).commands.items())
    }


def _command(command):
    offers, required = [], []
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        names = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts
        offers += [*names, *each.secondary_opts]
        offers += [f"{names[0]}={choice}" for choice in _choices(each.type_descriptor.annotation)]
        offers += [f"{names[0]} from ${each.envvar}"] if each.envvar else []
        required += names[:1] if each.required else []
    return {"offers": offers, "required": required}


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def python_name(path):
    """How the class or function at a dotted path is called, and what it holds."""
    module, name = path.rsplit(".", 1)
    found = getattr(import_module(module), name)
    if not inspect.isclass(found):
        return {"calls": {"": _call(found)}, "attributes": []}
    if issubclass(found, Exception):
        return {"calls": {}, "attributes": []}
    own = {name for base in found.__mro__ if base.__module__.startswith("quietheat") for name in vars(base)}
    own = {name for name in own if not name.startswith(("_", "model_"))}
    methods = {
        name: _call(method) for name in sorted(own) if inspect.isroutine(method := getattr(found, name))
    }
    fields = getattr(found, "model_fields", ())
    if dataclasses.is_dataclass(found):
        fields = [field.name for field in dataclasses.fields(found)]
    return {"calls": {"": _call(found)} | methods, "attributes": sorted({*own, *fields})}


def _call(function):
    parameters = inspect.signature(function).parameters.values()
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return {
        "positional": [each.name for each in named if each.kind != each.KEYWORD_ONLY],
        "names": [each.name for each in named],
        "required": [each.name for each in named if each.default is each.empty],
    }


def http_facts(document):
    """Such as `POST /plan takes.forecast.price_per_kwh[] is number`, from an OpenAPI document."""
    return {fact for place, schema in _schemas(document) for fact in _facts(document, place, schema)}


def _schemas(document):
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route, parameters = f"{method.upper()} {path}", operation.get("parameters", ())
            yield (
                f"{route} takes?",
                {
                    "properties": {each["name"]: each["schema"] for each in parameters},
                    "required": [each["name"] for each in parameters if each.get("required")],
                },
            )
            for body in operation.get("requestBody", {}).get("content", {}).values():
                yield f"{route} takes", body.get("schema", {})
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    for kind, body in response.get("content", {"nothing": {}}).items():
                        yield f"{route} gives {status} {kind}", body.get("schema", {})


def _facts(document, place, schema):
    yield place
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rsplit("/", 1)[1]]
    if "type" in schema:
        yield f"{place} is {schema['type']}"
    for value in schema.get("enum", [schema["const"]] if "const" in schema else ()):
        yield f"{place} may be {value}"
    yield from (f"{place} needs {name}" for name in schema.get("required", ()))
    for choice in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from _facts(document, place, choice)
    for item in filter(None, (schema.get("items"), *schema.get("prefixItems", ()))):
        yield from _facts(document, f"{place}[]", item)
    for name, field in schema.get("properties", {}).items():
        yield from _facts(document, f"{place}.{name}", field)
