"""tools/refresh.py stores outputs that are the same on every run, or fails."""

import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import warm_python
from nbformat.v4 import new_code_cell, new_notebook

REFRESH = Path(__file__).resolve().parent.parent / "tools" / "refresh.py"


def refresh(path, *sources):
    cells = [new_code_cell(source, metadata={"alt": "A dot."}) for source in sources]
    nbformat.write(new_notebook(cells=cells), path)
    return subprocess.run([sys.executable, REFRESH, path], capture_output=True, text=True)


def test_outputs_are_stored_and_repeat_byte_for_byte(tmp_path, monkeypatch):
    monkeypatch.delenv(warm_python.ADDRESS, raising=False)  # two forks would be too alike
    sources = ["print(6 * 7)", "print(6 * 7)", "import ipywidgets; ipywidgets.IntSlider()"]
    sources.append("display({'image/png': 'AAAA'}, raw=True)")
    first, second = tmp_path / "first.ipynb", tmp_path / "second.ipynb"
    assert refresh(first, *sources).returncode == refresh(second, *sources).returncode == 0
    assert first.read_bytes() == second.read_bytes()
    assert nbformat.read(first, as_version=4).cells[1].outputs[0].text == "42\n"
    picture = nbformat.read(first, as_version=4).cells[3].outputs[0]
    assert picture.metadata == {"image/png": {"alt": "A dot."}}


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("import warnings; warnings.warn('oh')", "stderr"),
        ("import sys; print(sys.prefix)", "local path"),
    ],
)
def test_a_faulty_notebook_fails_and_is_left_alone(tmp_path, source, reason):
    done = refresh(tmp_path / "faulty.ipynb", source)
    assert done.returncode == 1
    assert reason in done.stderr
    assert nbformat.read(tmp_path / "faulty.ipynb", as_version=4).cells[0].outputs == []
