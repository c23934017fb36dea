"""The manual's links lead somewhere, and its examples work.

A console example is a fenced `console` block. Commands start with `$ `, and the lines under a
command are what it prints, on standard output and error together. One line of `...` may stand for
any number of lines. If no lines are shown, the command only has to succeed.

A page's examples run in order in one new folder, which holds `examples/` and the demo's recording.
A comment on the line above a block changes that:

    <!-- slow -->                     run with the slow tests, in a folder of their own
    <!-- not run: needs a board -->   its `dyadscan` commands are only parsed

Fenced `python` blocks are run too, unless they are marked "not run".

To write what the commands print today into the pages:

    UPDATE_DOCS=1 .venv/bin/pytest tests/test_docs.py -m "" -k console
"""

import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from dyadscan import cli
from dyadscan.detection import demo

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = r"(?m)^(?:<!-- (?P<mark>.*) -->\n)?```{}\n(?P<body>(?:.*\n)*?)```"
CONSOLE_BLOCK = re.compile(FENCED.format("console"))
PYTHON_BLOCK = re.compile(FENCED.format("python"))
COMMAND = re.compile(r"(?m)^\$ (?P<line>(?:.*\\\n)*.*)\n(?P<shown>(?:(?!\$ ).*\n)*)")
SKIPPED = "...\n"
PROGRESS = re.compile(r"(?m)^.* MS at .* MS/s.*\n")  # printed only when a run is slow


@dataclass
class Command:
    line: str
    shown: str
    shown_at: tuple[int, int]
    mark: str


def name_of(page):
    return str(page.relative_to(ROOT))


def commands(page):
    text = page.read_text()
    return [
        Command(found["line"], found["shown"], found.span("shown"), block["mark"] or "quick")
        for block in CONSOLE_BLOCK.finditer(text)
        for found in COMMAND.finditer(text, *block.span("body"))
    ]


def dyadscan_calls(line):
    """The arguments of each `dyadscan` in a line of shell."""
    lexer = shlex.shlex(line.replace("\\\n", " "), posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    calls = [[]]
    for word in lexer:
        if set(word) <= set(lexer.punctuation_chars):
            calls.append([])
        else:
            calls[-1].append(word)
    return [call[1:] for call in calls if call[:1] == ["dyadscan"]]


def abridged(printed, shown):
    """`printed`, with as many lines before and after a `...` as `shown` has."""
    lines = [line.rstrip() + "\n" for line in printed.splitlines()]
    pattern = shown.splitlines(keepends=True)
    if SKIPPED not in pattern:
        return "".join(lines)
    head = pattern.index(SKIPPED)
    tail = len(pattern) - head - 1
    return "".join([*lines[:head], SKIPPED, *lines[max(head, len(lines) - tail) :]])


def run_in(folder, line):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", line],
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1200,
    )
    assert done.returncode == 0, f"{line}\n{done.stdout}"
    return PROGRESS.sub("", done.stdout)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    demo.write_recording(tmp_path / "dyadscan-demo", 1024, force=False)
    return tmp_path


@pytest.mark.parametrize(
    ("page", "mark"),
    [
        pytest.param(page, mark, id=f"{name_of(page)}-{mark}", marks=marks)
        for page in PAGES
        for mark, marks in [("quick", []), ("slow", [pytest.mark.slow])]
        if any(command.mark == mark for command in commands(page))
    ],
)
def test_console_examples_print_what_is_shown(page, mark, folder):
    old = page.read_text()
    new, copied = "", 0
    for command in commands(page):
        if command.mark != mark:
            continue
        printed = run_in(folder, command.line)
        if command.shown:
            start, stop = command.shown_at
            new += old[copied:start] + abridged(printed, command.shown)
            copied = stop
    new += old[copied:]
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(new)
    else:
        assert new == old, "if the new output is right, run this test with UPDATE_DOCS=1"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_command_line_takes_every_example(page):
    for command in commands(page):
        assert re.fullmatch(r"quick|slow|not run: .+", command.mark)
        if command.mark.startswith("not run"):
            assert not command.shown, f"nothing checks the output of: {command.line}"
        for arguments in dyadscan_calls(command.line):
            if "--help" not in arguments:
                cli.parse(arguments)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text()],
    ids=name_of,
)
def test_python_examples_run(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = {}
    for block in PYTHON_BLOCK.finditer(page.read_text()):
        code = compile(block["body"], name_of(page), "exec")
        if not block["mark"]:
            exec(code, names)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_source_files_that_are_named_exist(page):
    folders = "benchmarks|boards|examples|golden|hdl|host|sim|studies|tests"
    named = re.findall(rf"(?<![\w/])(?:{folders})/[\w/]+\.(?:py|json|cpp)\b", page.read_text())
    assert [path for path in named if not (ROOT / path).exists()] == []
