"""The public interface as JSON. Run this file on a release to record what that release promised."""

import dataclasses
import importlib
import inspect
import json
import pkgutil

import tndisc
from tndisc.cli._app import _app


def parameters(function):
    """[name, kind, default] of each parameter. A default that is not a plain value is only said to exist."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, bool | int | float | str | tuple | None) else "optional"

    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[each.name, each.kind.name, default(each.default)] for each in listed]


def describe(value):
    if not getattr(value, "__module__", "").startswith("tndisc"):
        return {}
    entry = {"parameters": parameters(value)} if callable(value) else {}
    if inspect.isclass(value):
        ours = [base for base in value.__mro__ if base.__module__.startswith("tndisc")]
        names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
        names |= {field.name for field in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else set()
        members = {name: inspect.getattr_static(value, name, None) for name in sorted(names) if name[0] != "_"}
        entry["members"] = {
            name: parameters(each) if inspect.isfunction(each) else None for name, each in members.items()
        }
        if issubclass(value, tuple):
            entry["tuple_fields"] = list(value._fields)
    return entry


def public_modules():
    found = pkgutil.walk_packages(tndisc.__path__, "tndisc.")
    modules = (importlib.import_module(each.name) for each in found if "._" not in each.name)
    return [module for module in modules if hasattr(module, "__all__")]


def flags():
    app = _app()
    commands = [name for name in app if not name.startswith("-")]
    listed = {
        name: app[name].assemble_argument_collection(default_parameter=app.default_parameter) for name in commands
    }
    return {
        name: sorted({flag for argument in arguments if argument.show for flag in argument.names if flag[0] == "-"})
        for name, arguments in listed.items()
    }


if __name__ == "__main__":
    names = {f"{m.__name__}:{name}": describe(getattr(m, name)) for m in public_modules() for name in m.__all__}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in [*names.items(), ("flags", flags())]]
    print("{\n" + ",\n".join(lines) + "\n}")
