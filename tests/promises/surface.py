"""Describe the public surface of a release, and compare two descriptions.

Each release stores its description, made by running this file at the root of its checkout:

    python tests/promises/surface.py > tests/promises/surfaces/VERSION.json

Objects are keyed by the shortest path by which a program reaches them, such as `Allocation.pool`, so inner modules and
classes may be moved and renamed. What a member returns is read from its type annotation.
"""

import argparse
import ast
import dataclasses
import enum
import functools
import inspect
import json
import sys
import textwrap
import typing
from collections import deque
from importlib import import_module

Parameter = inspect.Parameter
PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")


def is_ours(kind):
    return isinstance(kind, type) and kind.__module__.partition(".")[0] == "core"


@functools.cache
def namespace(module):
    """A module's names, including those that it imports only for type checkers."""
    names = dict(vars(sys.modules[module]))
    for node in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            exec(ast.unparse(node.body), names)
    return names


def classes_in(annotation, module):
    """Our classes in an annotation, including those inside unions and containers."""
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        names = (node.id for node in ast.walk(ast.parse(annotation)) if isinstance(node, ast.Name))
        found = (namespace(module).get(name) for name in names)
        return [kind for part in found if not isinstance(part, str) for kind in classes_in(part, module)]
    origin = typing.get_origin(annotation)
    if origin is typing.Literal:
        return []
    parts = annotation if isinstance(annotation, list) else typing.get_args(annotation)
    own = [kind for kind in (annotation, origin) if is_ours(kind)]
    return own + [kind for part in parts for kind in classes_in(part, module)]


def returned_by(function):
    if isinstance(function, type):
        return classes_in(function, function.__module__)
    if not inspect.isfunction(function := inspect.unwrap(function)):
        return []
    return classes_in(function.__annotations__.get("return"), function.__module__)


def parameters_of(function, bound=False):
    """The signature as words: `name`, `name=` if optional, and Python's own `/`, `*`, `*args` and `**kwargs`."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[bound:]
    except ValueError:  # inherited from a built-in class
        return "*args"
    bare = [Parameter(p.name, p.kind, default=p.empty if p.default is p.empty else 0) for p in parameters]
    return str(inspect.Signature(bare))[1:-1].replace("=0", "=").replace(",", "")


def assignments(target, value):
    if isinstance(target, ast.Tuple):
        values = value.elts if isinstance(value, ast.Tuple) else [None] * len(target.elts)
        for pair in zip(target.elts, values, strict=False):
            yield from assignments(*pair)
    elif isinstance(target, ast.Attribute) and getattr(target.value, "id", "") == "self":
        yield target.attr, value


def instance_attributes(cls):
    """What `__init__` assigns. The type is that of the annotation, the argument or the call on the right."""
    init = vars(cls).get("__init__")
    if not inspect.isfunction(init) or dataclasses.is_dataclass(cls) or init.__module__ != cls.__module__:
        return
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(init)))):
        if isinstance(node, ast.AnnAssign):
            for name, _ in assignments(node.target, None):
                yield name, classes_in(ast.unparse(node.annotation), cls.__module__)
        for target in node.targets if isinstance(node, ast.Assign) else ():
            for name, value in assignments(target, node.value):
                if isinstance(value, ast.Call) and isinstance(value.func, ast.Name):
                    yield name, returned_by(init.__globals__.get(value.func.id))
                else:
                    yield name, classes_in(init.__annotations__.get(getattr(value, "id", None)), cls.__module__)


def follow_alias(cls, target):
    kinds = [cls]
    for name in target.split("."):
        parameters, kinds = next(declared(kind)[name] for kind in kinds if name in declared(kind))
    return parameters, kinds


@functools.cache
def declared(cls):
    """Member name -> (its parameters, or None if it is not a method; the classes of ours that it returns)."""
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        for name, value in vars(base).items():
            if isinstance(value, property | functools.cached_property):
                found[name] = None, returned_by(value.fget if isinstance(value, property) else value.func)
            elif isinstance(value, classmethod | staticmethod):
                found[name] = parameters_of(getattr(base, name)), returned_by(value.__func__)
            elif inspect.isfunction(value):
                found[name] = parameters_of(value, bound=True), returned_by(value)
            else:
                found[name] = None, []
        for name, annotation in inspect.get_annotations(base).items():
            found[name] = None, classes_in(annotation, base.__module__)
        found |= {name: (None, kinds) for name, kinds in instance_attributes(base)}
    if issubclass(cls, enum.Enum):
        found |= dict.fromkeys(cls.__members__, (None, []))
    return found


def members(cls, exported):
    """A class that is not exported is never constructed by a program, so its class methods are left out."""
    found = {
        name: member
        for name, member in declared(cls).items()
        if exported or not isinstance(inspect.getattr_static(cls, name, None), classmethod)
    }
    for base in cls.__mro__:
        found |= {name: follow_alias(cls, it.target) for name, it in vars(base).items() if type(it).__name__ == "Alias"}
    if issubclass(cls, tuple):
        found |= {name: (parameters_of(getattr(tuple, name), bound=True), []) for name in PROTOCOLS[1:]}
    return {name: found[name] for name in sorted(found) if name[0] != "_" or name in PROTOCOLS}


def describe_library(core):
    """The exported names, and every object that can be reached from them."""
    exported = {name: getattr(core, name) for name in sorted(core.__all__)}
    paths = {it: name for name, it in exported.items() if isinstance(it, type)}
    queue = deque(paths)

    def entry(path, parameters, kinds):
        kinds = list(dict.fromkeys(kinds))
        for number, kind in enumerate(kinds):
            if kind not in paths:
                paths[kind] = f"{path}[{number}]" if len(kinds) > 1 else path
                queue.append(kind)
        described = {"parameters": parameters, "returns": [paths[kind] for kind in kinds] or None}
        return {key: value for key, value in described.items() if value is not None}

    names = {name: entry(f"{name}()", parameters_of(it), returned_by(it)) for name, it in exported.items()}
    objects = {}
    while queue:
        cls = queue.popleft()
        objects[paths[cls]] = {
            name: entry(f"{paths[cls]}.{name}{'' if parameters is None else '()'}", parameters, kinds)
            for name, (parameters, kinds) in members(cls, cls in exported.values()).items()
        }
    return names, objects


def describe_commands(parser, path="evenarms"):
    """Command -> {flag, or position of an argument: its choices}."""
    flags, commands = {}, {}
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                commands |= describe_commands(command, f"{path} {name}")
        else:
            names = action.option_strings or [f"argument {positional.index(action) + 1}"]
            flags |= dict.fromkeys(names, sorted(map(str, action.choices or ())))
    return {path: flags, **commands}


def describe():
    names, objects = describe_library(import_module("core"))
    return {
        "names": names,
        "objects": objects,
        "commands": describe_commands(import_module("core.cli.main").build_parser()),
        "remedies": list(getattr(getattr(import_module("core.errors"), "Remedy", None), "__members__", ())),
    }


def split(parameters):
    """A signature's positional names in order, keyword names, required names and variadic markers."""
    words = parameters.split()
    star = next((at for at, word in enumerate(words) if word[0] == "*"), len(words))
    slash = words.index("/") if "/" in words else 0
    positional, keywords = ([w.rstrip("=") for w in part if w[0] not in "*/"] for part in (words[:star], words[slash:]))
    required = {word for word in words if word[0] not in "*/" and word[-1] != "="}
    return positional, set(keywords), required, {word.count("*") for word in words if word[0] == "*" and word != "*"}


def accepts_every_call(old, new):
    old_positional, old_keywords, old_required, old_variadic = split(old)
    positional, keywords, required, variadic = split(new)
    return (
        positional[: len(old_positional)] == old_positional
        and old_keywords <= keywords
        and required <= old_required
        and old_variadic <= variadic
    )


def library_losses(old, new):
    queue, seen = deque([("", old["names"], new["names"])]), set()
    while queue:
        prefix, before, now = queue.popleft()
        for name, was in before.items():
            path = prefix + name
            if name not in now:
                yield f"{path} is missing"
                continue
            parameters = now[name].get("parameters")
            if "parameters" not in was:
                if parameters is not None:
                    yield f"{path} has become a method"
            elif parameters is None or not accepts_every_call(was["parameters"], parameters):
                yield f"{path} took ({was['parameters']}) and takes ({parameters})"
            for key in was.get("returns", ()):
                # Of a union, the class that has most of the old members is taken to be the same one.
                shared = {k: len(old["objects"][key].keys() & new["objects"][k]) for k in now[name].get("returns", ())}
                match = max(shared, key=shared.get, default=None)
                if (key, match) not in seen:
                    seen.add((key, match))
                    queue.append((f"{key}.", old["objects"][key], new["objects"].get(match, {})))


def command_losses(old, new):
    for command, flags in old.items():
        for flag, choices in flags.items():
            now = new.get(command, {}).get(flag)
            if now is None:
                yield f"{command} {flag} is missing"
            elif now and (not choices or set(choices) - set(now)):
                yield f"{command} {flag} now accepts only {now}"


def losses(old, new):
    """Everything in the description `old` that a program could no longer use under `new`."""
    remedies = [f"Remedy.{name} is missing" for name in old["remedies"] if name not in new["remedies"]]
    return [*library_losses(old, new), *command_losses(old["commands"], new["commands"]), *remedies]


def dump(value, depth=0):
    """JSON with one member or flag on each line."""
    if not isinstance(value, dict) or not value or not all(isinstance(part, dict | list) for part in value.values()):
        return json.dumps(value)
    if depth and set(value) == {"returns"}:
        return json.dumps(value)
    lines = (f"{' ' * (depth + 1)}{json.dumps(key)}: {dump(part, depth + 1)}" for key, part in value.items())
    return "{\n" + ",\n".join(lines) + "\n" + " " * depth + "}"


if __name__ == "__main__":
    sys.path.insert(0, "")
    print(dump(describe()))
