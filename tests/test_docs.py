"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
import warm_python

ROOT = Path(__file__).resolve().parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("data/*.md")])
NOTEBOOKS = sorted([*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("notebooks/assignments/*.ipynb")])
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
CODE_OR_MATHS = re.compile(r"`[^`\n]*`|\$\$.*?\$\$|\$[^$\n]*\$", re.DOTALL)
LINK = re.compile(r"""\]\(([^)\s]+)|(?:src|href)="([^"]+)""")


def name(path):
    return path.relative_to(ROOT).as_posix()


def markdown(path):
    if path.suffix != ".ipynb":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, as_version=4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def script(text):
    """The page's python blocks, each on its own lines, so that a traceback points into the page."""
    lines = []
    for block in FENCE.finditer(text):
        indent, language, code = block.groups()
        if language == "python":
            lines += [""] * (text.count("\n", 0, block.start(3)) - len(lines))
            lines += [line.removeprefix(indent) for line in code.splitlines()]
    return "\n".join(lines)


def anchors(path):
    headings = re.findall(r"^#+ +(.*)", FENCE.sub("", markdown(path)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(path):
    prose = CODE_OR_MATHS.sub("", FENCE.sub("", markdown(path)))
    for link in ("".join(groups) for groups in LINK.findall(prose)):
        if re.match(r"[a-z]+:", link):
            continue
        file, _, anchor = unquote(link).partition("#")
        target = path.parent / file if file else path
        to_heading = anchor and target.suffix == ".md"
        if not target.exists() or (to_heading and anchor not in anchors(target)):
            yield link


def run_script(code, program):
    program.write_text(code, encoding="utf-8")
    return subprocess.run(
        [sys.executable, warm_python.__file__, program],
        cwd=program.parent,
        env={**os.environ, "MPLBACKEND": "Agg", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )


@pytest.mark.parametrize("page", [page for page in PAGES if script(markdown(page))], ids=name)
def test_examples_run(page, tmp_path):
    done = run_script(script(markdown(page)), tmp_path / f"{page.stem}_examples.py")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("ending", ["1 / 0", "raise SystemExit(1)", "import os; os._exit(1)"])
def test_an_example_runs_in_its_folder_and_can_fail(ending, tmp_path):
    done = run_script(f"open('made', 'w').close()\n{ending}", tmp_path / "failing.py")
    assert done.returncode == 1 and (tmp_path / "made").exists()
    assert ("ZeroDivisionError" in done.stderr) == (ending == "1 / 0")


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=name)
def test_relative_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


def test_link_check_finds_missing_files_and_headings(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A title\n[a](#a-title) [b](#other) [c](gone.md) `f[0](x)` [d](page.md)")
    assert list(broken_links(page)) == ["#other", "gone.md"]


def test_script_keeps_python_blocks_on_their_lines():
    assert script("Text\n```python\na = 1\n```\n```py\nb\n```\n") == "\n\na = 1"
