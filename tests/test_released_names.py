"""Every module of the core that was released still imports, and every name in an `__all__` keeps its form."""

import importlib
import inspect
import json
import pickle

import pytest

from datumgrids import core
from support import CHECKOUT, data
from support.released_names import parameters_of

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(CHECKOUT.glob("tests/stored/names/*.json"))}


def keeps_parameters(thing, released):
    """New parameters may follow the released ones."""
    if released is None or not callable(thing):
        return True
    return (parameters_of(thing) or [])[: len(released)] == released


def has_member(kind, name):
    return hasattr(kind, name) or name in getattr(kind, "__dataclass_fields__", ())


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_module_imports(release):
    for name in RELEASES[release]["modules"]:
        assert importlib.import_module(f"datumgrids.{name}") is not None
    assert inspect.isfunction(core.extract), "the old module of that name must not hide the function"


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_keeps_its_members_and_parameters(release):
    broken = []
    for qualified_name, released in RELEASES[release]["names"].items():
        module, name = qualified_name.split(":")
        thing = getattr(importlib.import_module(f"datumgrids.{module}"), name)
        if not issubclass(type(thing), type(core.Status)) and not keeps_parameters(thing, released["parameters"]):
            broken.append(qualified_name)
        for member, parameters in released["members"].items():
            if not has_member(thing, member) or not keeps_parameters(getattr(thing, member, None), parameters):
                broken.append(f"{qualified_name}.{member}")
    assert broken == []


def test_an_old_module_name_gives_the_module_itself():
    from datumgrids.core.extract import extract
    from datumgrids.core.shift_grid import ShiftGrid

    assert extract is core.extract
    assert ShiftGrid is core.ShiftGrid
    assert core.errors.GridError is core.GridError


def test_renamed_members_give_what_they_gave():
    grid = core.open_grid(data.BETA)
    chain = pickle.loads(pickle.dumps(core.Chain([grid])))

    assert chain.moves is True
    assert chain.timed is False
    assert chain.steps[0].stage.name == "BETA2007.gsb"
    assert chain.turned().steps[0].reverse is True
    assert chain.turned(False) is chain
    assert chain.legs()[0].place == 0
    assert chain.ends().start == chain.ends(reverse=True).end
    assert chain.way() == "DHDN90 → ETRS89"
