"""Programs and scripts that were written for a release keep working."""

import importlib
import inspect
import re
from functools import reduce
from itertools import takewhile
from pathlib import Path

import pytest
from typer.main import get_command

from nesting.cli import app

PACKAGES = ("nesting.geometry", "nesting.models", "nesting.study", "nesting", "tetris_approx")
LINES = (Path(__file__).parent / "samples/released.txt").read_text("utf-8").splitlines()
COMMANDS = re.findall(r"^nesting (\w+): (.*)$", "\n".join(LINES), re.MULTILINE)
NAMES = re.findall(r"^(\w+\.[\w.]+)(\(.*\))?(?:: (.*))?$", "\n".join(LINES), re.MULTILINE)


def test_every_line_of_the_list_is_understood():
    assert len(COMMANDS) + len(NAMES) == sum(not line.startswith("#") for line in LINES if line)


@pytest.mark.parametrize(("command", "flags"), COMMANDS, ids=[command for command, _ in COMMANDS])
def test_a_command_keeps_its_flags(command, flags):
    found = get_command(app).commands[command]
    options = found.get_params(found.make_context(command, [], resilient_parsing=True))
    assert set(flags.split()) <= {flag for option in options for flag in (*option.opts, *option.secondary_opts)}


@pytest.mark.parametrize(("name", "parameters", "attributes"), NAMES, ids=[name for name, *_ in NAMES])
def test_a_name_keeps_its_parameters_and_attributes(name, parameters, attributes):
    package = next(package for package in PACKAGES if name.startswith(f"{package}."))
    module, path = importlib.import_module(package), name.removeprefix(f"{package}.").split(".")
    assert path[0] in module.__all__
    found = reduce(getattr, path, module)
    if parameters:
        assert_takes(found, parameters.strip("()").split())
    if attributes:
        fields = {field for kind in found.__mro__ for field in inspect.get_annotations(kind)}
        assert set(attributes.split()) <= {*dir(found), *fields}


def assert_takes(function, words):
    signature = inspect.signature(function)
    signature = signature.replace(parameters=[given for given in signature.parameters.values() if given.name != "self"])
    names = [word.strip("*=") for word in words if word != "*"]
    assert set(names) <= set(signature.parameters)

    positional = [word.strip("=") for word in takewhile(lambda word: not word.startswith("*"), words)]
    assert signature.bind_partial(*positional).arguments == {name: name for name in positional}
    signature.bind_partial(**{word.strip("="): None for word in words if not word.startswith("*")})
    # Neither an optional parameter nor a new one may be required.
    signature.bind(**dict.fromkeys(word for word in words if word.isidentifier()))
