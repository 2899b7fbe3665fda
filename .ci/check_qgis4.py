"""Resolves the Qt names in the source against PyQt6, and the QGIS names against qgis-stubs.

It sees imports and dotted names that start at an imported class. Methods called on instances are checked more loosely:
each must exist somewhere in PyQt6, in the stubs, or outside Qt altogether.
"""

from __future__ import annotations

import ast
import importlib
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
STUBS = Path(sysconfig.get_path("purelib"), "qgis-stubs")
QT_MODULES = ("QtCore", "QtGui", "QtWidgets", "QtXml")

SHIMMED = {"QtWidgets.QAction": "QtGui.QAction"}
"""Moved in Qt 6; `qgis.PyQt` keeps it in the old place too."""

UNSTUBBED = (
    "NULL",
    "QGIS_VERSION_INT",
    "QgsCsException",
    "QgsException",
    "QgsProviderConnectionException",
    "QgsProcessingException",
    "qgis.processing",
    "createAlgorithmDialog",
    "addToLog",
)
"""The stubs hold no constants or exceptions, and nothing of the Processing plugin. `addToLog` is for 3.22 alone."""


def qt_has(chain: str) -> bool:
    for old, new in SHIMMED.items():
        chain = new + chain.removeprefix(old) if chain.startswith(old) else chain
    module, *names = chain.split(".")
    found = importlib.import_module(f"PyQt6.{module}")
    for name in names:
        if not hasattr(found, name):
            return False
        found = getattr(found, name)
    return True


def members(body: list[ast.stmt]) -> dict[str, ast.stmt]:
    found: dict[str, ast.stmt] = {}
    for node in body:
        if isinstance(node, (ast.ClassDef, ast.FunctionDef)):
            found[node.name] = node
        for target in getattr(node, "targets", [getattr(node, "target", None)]):
            if isinstance(target, ast.Name):
                found[target.id] = node
    return found


class Stubs:
    def __init__(self) -> None:
        self.trees = [ast.parse(file.read_text()) for file in STUBS.rglob("*.pyi")]
        self.top = {name: node for tree in self.trees for name, node in members(tree.body).items()}

    def has(self, names: list[str], scope: dict[str, ast.stmt] | None = None) -> bool:
        node = (self.top if scope is None else scope).get(names[0])
        if node is None or len(names) == 1:
            return node is not None
        if not isinstance(node, ast.ClassDef):
            # An old enum that is now another's alias. The stubs keep its values' old names on the class that owned it.
            return scope is not None and (names[1] in scope or self.has(ast.unparse(node.value).split(".") + names[1:]))
        bases = (ast.unparse(base).rpartition(".")[2] for base in node.bases)
        return self.has(names[1:], members(node.body)) or any(self.has([base, *names[1:]]) for base in bases)


def chains(tree: ast.Module) -> Iterator[tuple[int, str]]:
    """Every imported Qt or QGIS name and every dotted name that starts at one, in full."""
    origin = {}
    for node in ast.walk(tree):
        # `qgis.processing` is filled in by a plugin, so the stubs do not have it.
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis."):
            for alias in node.names:
                origin[alias.asname or alias.name] = f"{node.module}.{alias.name}"
                yield node.lineno, f"{node.module}.{alias.name}"
    for node in ast.walk(tree):
        names = ast.unparse(node).split(".") if isinstance(node, ast.Attribute) else [""]
        if names[0] in origin and all(name.isidentifier() for name in names):
            yield node.lineno, ".".join([origin[names[0]], *names[1:]])


def main() -> int:
    stubs, faults, count = Stubs(), [], 0
    qt_classes = [
        c for m in QT_MODULES for c in vars(importlib.import_module(f"PyQt6.{m}")).values() if isinstance(c, type)
    ]
    methods = {*UNSTUBBED} | {name for known in qt_classes for name in dir(known)}
    methods |= {node.name for tree in stubs.trees for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    for file in (ROOT / "plugin.py", *sorted((ROOT / "ui").rglob("*.py"))):
        tree = ast.parse(file.read_text(encoding="utf-8"))
        methods |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
        found = list(chains(tree))
        count += len(found)
        for line, chain in found:
            # The field helper uses QVariant's types only on the QGIS 3 releases that need them.
            excused = chain.endswith(UNSTUBBED) or (file.name == "compat.py" and chain.endswith("QVariant"))
            qt = chain.removeprefix("qgis.PyQt.")
            if not (excused or (qt_has(qt) if qt != chain else stubs.has(chain.split(".")[2:]))):
                faults.append(f"{file.relative_to(ROOT)}:{line}: {chain} is not in Qt 6 or QGIS 4")
        for call in ast.walk(tree):
            name = getattr(getattr(call, "func", None), "attr", "")
            # Only Qt and QGIS write methods in lower camel case.
            if name[:1].islower() and not name.islower() and name not in methods:
                faults.append(f"{file.relative_to(ROOT)}:{call.lineno}: nothing in Qt 6 or QGIS 4 has a method {name}")
    print("\n".join(faults) or f"All {count} uses of Qt and QGIS names resolve.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
