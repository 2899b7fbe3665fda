"""Lists the names that a release promises. `python tests/support/released_names.py CHECKOUT` prints them as JSON."""

import importlib
import importlib.util
import inspect
import json
import re
import sys
from pathlib import Path


def parameters_of(thing):
    """The names of a function's or a constructor's parameters; None for anything else."""
    try:
        return [name for name in inspect.signature(thing).parameters if name not in ("self", "cls")]
    except (TypeError, ValueError):
        return None


def members_of(kind):
    """The public members that we defined, each with its parameters."""
    members = {}
    for owner in kind.__mro__:
        if not owner.__module__.startswith("datumgrids"):
            continue
        for name in [*vars(owner), *getattr(owner, "__dataclass_fields__", ())]:
            if not name.startswith("_"):
                member = getattr(kind, name, None)
                members[name] = parameters_of(member) if inspect.isroutine(member) else None
    return members


def describe(thing):
    if inspect.isclass(thing):
        return {"parameters": parameters_of(thing), "members": members_of(thing)}
    return {"parameters": parameters_of(thing), "members": {}}


def module_name(path, checkout):
    return ".".join(path.relative_to(checkout).with_suffix("").parts).removesuffix(".__init__")


def released_names(checkout):
    modules = sorted(module_name(path, checkout) for path in checkout.glob("core/**/*.py"))
    names = {}
    for path in sorted([*checkout.glob("core/**/*.py"), *checkout.glob("ui/**/*.py")]):
        if re.search("^__all__", path.read_text(), re.MULTILINE):
            module = importlib.import_module(f"datumgrids.{module_name(path, checkout)}")
            for name in module.__all__:
                names[f"{module_name(path, checkout)}:{name}"] = describe(getattr(module, name))
    return {"modules": modules, "names": names}


if __name__ == "__main__":
    root = Path(sys.argv[1]).resolve()
    spec = importlib.util.spec_from_file_location("datumgrids", root / "__init__.py")
    sys.modules["datumgrids"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["datumgrids"])
    listed = released_names(root)
    rows = [f"  {json.dumps(name)}: {json.dumps(facts, sort_keys=True)}" for name, facts in listed["names"].items()]
    print(f'{{"modules": {json.dumps(listed["modules"])},\n "names": {{\n' + ",\n".join(rows) + "}}")
