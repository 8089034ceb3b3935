"""Everything that a program can name: modules, functions, parameters, attributes and flags.

To pin a release: python tests/public_surface.py > tests/released/VERSION/surface.json
"""

import dataclasses
import inspect
import json

import fastrse
from fastrse._cli.parser import _parser


def _parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _names(prefix, thing):
    """Each public name under `thing`, with its parameters if it can be called."""
    if inspect.ismodule(thing):
        for name in thing.__all__:
            yield from _names(f"{prefix}.{name}", getattr(thing, name))
    elif inspect.isclass(thing) and not issubclass(thing, Warning):
        yield prefix, _parameters(thing)
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for name in sorted({*vars(thing), *fields}):
            if not name.startswith("_"):
                yield from _names(f"{prefix}.{name}", getattr(thing, name, None))
    else:
        yield prefix, _parameters(thing) if inspect.isfunction(thing) else None


def names():
    return dict(_names("fastrse", fastrse))


def as_written(name, parameters):
    """A name as the reference shows it, with its parameters and their defaults."""
    if parameters is None or name.endswith((".Spectrum", ".Material")):  # users do not make these
        return name.removeprefix("fastrse.")
    words = []
    for parameter, kind, default in (each for each in parameters if each[0] != "self"):
        if kind == "KEYWORD_ONLY" and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}.get(kind, "")
        words.append(stars + parameter + (f"={default}" if default else ""))
    return f"{name.removeprefix('fastrse.')}({', '.join(words)})"


def flags():
    commands = next(action.choices for action in _parser()._actions if action.dest == "command")
    return {
        command: sorted(
            {flag for action in parser._actions for flag in action.option_strings} - {"-h", "--help"}
        )
        for command, parser in commands.items()
    }


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in names().items())
    print('{"flags": ' + json.dumps(flags()) + ',\n"names": {\n' + ",\n".join(lines) + "\n}}")
