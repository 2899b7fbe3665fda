"""The manual lists every code of a warning or an error, and a released code never goes away."""

import ast
import re

import pytest

from support import CHECKOUT

CODE = re.compile(r"[a-z][a-z0-9-]+")
TAKE_A_CODE_FIRST = {"Notice", "warn", "_notice", "_report_loss"}
"""The functions whose first argument is a code. Any other takes it as `code=`."""


def last_name(node):
    """Returns "warn" for `warn` and for `messages.warn`."""
    return getattr(node, "id", None) or getattr(node, "attr", None)


def code_expressions(node):
    """Returns the expressions that a call or an assignment gives as a code."""
    if isinstance(node, ast.Assign) and last_name(node.targets[0]) == "code":
        return [node.value]
    if not isinstance(node, ast.Call):
        return []
    if last_name(node.func) in TAKE_A_CODE_FIRST:
        return node.args[:1]
    return [keyword.value for keyword in node.keywords if keyword.arg == "code"]


def codes_in(source):
    """Returns the codes that a module gives, as literals or through constants of its own."""
    module = ast.parse(source)
    constants = {last_name(node.targets[0]): node.value for node in module.body if isinstance(node, ast.Assign)}
    codes = set()
    for node in ast.walk(module):
        for expression in code_expressions(node):
            literal = expression
            if isinstance(expression, ast.Name):
                literal = constants.get(expression.id)
            if isinstance(literal, ast.Constant) and CODE.fullmatch(str(literal.value)):
                codes.add(literal.value)
    return codes


@pytest.fixture(scope="module")
def source_codes():
    codes = set()
    for path in [*CHECKOUT.glob("core/**/*.py"), *CHECKOUT.glob("ui/**/*.py")]:
        codes |= codes_in(path.read_text(encoding="utf-8"))
    return codes


@pytest.fixture(scope="module")
def listed_codes():
    page = (CHECKOUT / "help/codes.md").read_text(encoding="utf-8")
    return re.findall(r"^\| `(.+?)` \|", page, re.MULTILINE)


def test_the_manual_lists_exactly_the_codes_in_the_source(listed_codes, source_codes):
    assert set(listed_codes) == source_codes


def test_the_manual_lists_each_code_once(listed_codes):
    assert sorted(listed_codes) == sorted(set(listed_codes))


def test_every_released_code_is_still_given(source_codes):
    released_codes = set((CHECKOUT / "tests/stored/codes.txt").read_text(encoding="utf-8").split())

    assert released_codes - source_codes == set()


def test_the_page_of_messages_quotes_only_real_codes(source_codes):
    page = (CHECKOUT / "help/messages.md").read_text(encoding="utf-8")
    code_cells = re.findall(r"^\|[^|]+\| (`[^|]+`) \|", page, re.MULTILINE)
    quoted_codes = set(CODE.findall(" ".join(code_cells)))

    assert quoted_codes
    assert quoted_codes - source_codes == set()
