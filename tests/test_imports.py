"""Imports run one way: host, studies, sim, boards, hdl, golden."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["golden", "hdl", "boards", "sim", "studies", "host", "command line"]

ALIASES = {"golden/characterize/fit.py": "dyadscan.commands.fit"}
"""Old names of programs. Each may import its successor, and only when it is run."""


def layer(module):
    """The place in `LAYERS` of an imported name; -1 for other packages."""
    package, name, *_ = *module.split("."), ""
    if package == "argparse" or (package == "dyadscan" and name in ("cli", "commands", "__main__")):
        return LAYERS.index("command line")
    if package != "dyadscan":
        return -1
    # These are scenes for the host's joiner, whose right answers are the host's events.
    if module.startswith("dyadscan.studies.situations"):
        return LAYERS.index("host")
    return LAYERS.index(name if name in LAYERS else "host")


def module_of(path):
    return ".".join(["dyadscan", *Path(path.removeprefix("host/")).with_suffix("").parts])


def imports(path, source):
    """Every name that a file imports, in functions and through `import_module` too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = module_of(path).split(".")[: -node.level] if node.level else []
            origin = ".".join([*parents, *filter(None, [node.module])])
            yield from (f"{origin}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            text = getattr(node.args[0], "values", node.args)[0]  # of an f-string, its start
            if isinstance(text, ast.Constant):
                yield text.value


def upward(path, source):
    return [name for name in imports(path, source) if layer(name) > layer(module_of(path))]


@pytest.mark.parametrize("folder", LAYERS[:-1])
def test_no_file_imports_from_above(folder):
    paths = [path.relative_to(ROOT).as_posix() for path in (ROOT / folder).rglob("*.py")]
    found = {path: upward(path, (ROOT / path).read_text()) for path in paths if path not in ALIASES}
    assert found and not {path: names for path, names in found.items() if names}


@pytest.mark.parametrize("top", ["hdl", "golden"])
@pytest.mark.parametrize("folder", ["common", "plain", "radio"])
def test_a_profiles_blocks_are_its_own(top, folder):
    others = "|".join({"plain", "radio"} - {folder})
    paths = [path.relative_to(ROOT).as_posix() for path in (ROOT / top / folder).rglob("*.py")]
    names = {name for path in paths for name in imports(path, (ROOT / path).read_text())}
    assert names and not [name for name in names if re.match(rf"dyadscan\.\w+\.({others})\b", name)]


@pytest.mark.parametrize(("path", "successor"), ALIASES.items())
def test_an_alias_only_starts_its_successor(path, successor):
    source = (ROOT / path).read_text()
    _, program = ast.parse(source).body
    assert ast.unparse(program.test) == "__name__ == '__main__'"
    assert upward(path, source) == [f"{successor}.main"]


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("golden/a.py", "def f():\n    import dyadscan.hdl.core"),
        ("sim/a.py", "from dyadscan import studies"),
        ("studies/a.py", "from dyadscan.report import Event"),
        ("hdl/common/a.py", "from ...boards import board"),
        ("boards/a.py", "importlib.import_module(f'dyadscan.sim.{name}')"),
        ("host/detection/a.py", "from argparse import Namespace"),
        ("host/link/a.py", "from dyadscan.commands import options"),
    ],
)
def test_the_check_can_fail(path, source):
    assert upward(path, source)
