"""The rules of the layout, and that the manual matches the product."""

import ast
import configparser
import graphlib
import re
import subprocess
import sys

import pytest

from datumgrids.core import FORMATS
from datumgrids.core.aliases import MOVED_MODULES
from datumgrids.core.version import VERSION
from support import CHECKOUT

CORE_FOLDERS = [
    *("base", "backends", "crs", "engine", "grids", "formats", "chain", "reports", "datums", "search", "jobs"),
    *("transform", "points", "clouds", "rasters", "marks", "legacy", "__init__"),
]
LAYERS = [
    "core.version core.aliases",
    *(f"core.{name}" for name in CORE_FOLDERS),
    *(f"ui.{name}" for name in ("__init__", "common", "vectors", "geodesy", "outputs", "rasters")),
    "ui.project",
    "ui.services",
    "ui.processing ui.dock ui.web",
    "ui.desktop ui.legacy",
    "plugin",
]
SOURCES = [CHECKOUT / "plugin.py", *CHECKOUT.glob("core/**/*.py"), *CHECKOUT.glob("ui/**/*.py")]
PAGES = [CHECKOUT / "README.md", *CHECKOUT.glob("help/*.md")]


def name_of(path):
    return ".".join(path.relative_to(CHECKOUT).with_suffix("").parts)


MODULES = {name_of(path) for path in SOURCES}


def is_for_types(statement):
    return isinstance(statement, ast.If) and getattr(statement.test, "id", "") == "TYPE_CHECKING"


def imports(path, for_types=True):
    """Our own modules come with a leading dot."""
    tree = ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))
    tree.body = [statement for statement in tree.body if for_types or not is_for_types(statement)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level:
            package = name_of(path).split(".")[: -node.level]
            for name in [node.module] if node.module else [alias.name for alias in node.names]:
                yield "." + ".".join([*package, name])
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def level(module):
    """A module that is in no layer fails here."""
    parts = ".".join([*module.split("."), "__init__"][:2])
    return next(place for place, names in enumerate(LAYERS) if {parts, module.split(".")[0]} & set(names.split()))


def test_imports_are_relative_and_run_one_way():
    for path in SOURCES:
        for module in imports(path):
            assert not module.startswith("datumgrids"), path
            assert not module.startswith(".") or level(module[1:]) <= level(name_of(path)), (path, module)


def modules_imported_by(path):
    """Our own modules that a file imports anywhere, be it in a function or only for its types."""
    package = name_of(path).split(".")[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if not isinstance(node, ast.ImportFrom) or not node.level:
            continue
        base = package[: len(package) - node.level + 1]
        if node.module:
            base = [*base, *node.module.split(".")]
        for alias in node.names:
            candidates = (".".join([*base, alias.name]), ".".join(base), ".".join([*base, "__init__"]))
            yield next(name for name in candidates if name in MODULES)


def test_no_modules_import_each_other_in_a_circle():
    graph = {name_of(path): set(modules_imported_by(path)) for path in SOURCES}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as circle:
        pytest.fail(" -> ".join(reversed(circle.args[1])))


def test_only_the_epsg_database_holds_sql_for_proj():
    with_sql = [name_of(path) for path in SOURCES if re.search(r"\bauth_name\b", path.read_text(encoding="utf-8"))]
    assert with_sql == ["core.crs.epsg"]


def test_the_core_needs_only_numpy_outside_its_backends():
    allowed = {"", "numpy", *sys.stdlib_module_names}
    for path in CHECKOUT.glob("core/**/*.py"):
        if path.parent.name != "backends":
            packages = {module.split(".")[0] for module in imports(path, for_types=False)}
            assert packages <= allowed, path


def test_only_compat_asks_for_a_version():
    asking = [name_of(path) for path in SOURCES if re.search("QGIS_VERSION|QT_VERSION|projVersion", path.read_text())]
    assert asking == ["ui.common.compat"]


def test_the_version_is_the_same_in_both_places():
    metadata = configparser.ConfigParser()
    metadata.read(CHECKOUT / "metadata.txt")
    assert metadata["general"]["version"] == VERSION


def test_the_manuals_format_table_is_the_codes():
    rows = [
        line.split("|")[1:6]
        for line in (CHECKOUT / "help/formats.md").read_text().splitlines()
        if line.startswith("| `")
    ]
    wanted = [
        [f"`{r.key}`", r.name, " ".join(r.extensions), ", ".join(r.kinds), "yes" if r.write else "no"] for r in FORMATS
    ]
    assert [[cell.strip() for cell in row] for row in rows] == wanted


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_every_page_is_listed(page):
    assert all((page.parent / target).is_file() for target in re.findall(r"\]\(([^)#]+)", page.read_text()))
    assert page.stem in ("README", "index") or f"({page.name})" in (CHECKOUT / "help/index.md").read_text()


def test_the_manuals_script_runs(tmp_path):
    (script,) = re.findall(r"```python\n(.*?)```", (CHECKOUT / "help/scripting.md").read_text(), re.DOTALL)
    (tmp_path / "datumgrids").symlink_to(CHECKOUT)
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert "[ True False]" in printed and "-34.504" in printed and (tmp_path / "south-west.gsb").is_file()


def test_our_code_does_not_use_the_old_names_of_modules():
    old = {f".{name}" for name in MOVED_MODULES}
    assert not old & {module for path in SOURCES for module in imports(path)}


def test_the_plugin_starts_without_the_code_that_only_a_run_or_the_dock_needs(tmp_path):
    (tmp_path / "datumgrids").symlink_to(CHECKOUT)
    script = "import sys, datumgrids.plugin, datumgrids.ui.desktop; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
    slow = ("core.points", "core.marks", "core.clouds", "ui.dock.dock")
    assert [name for name in slow if f"datumgrids.{name}" in loaded] == []
