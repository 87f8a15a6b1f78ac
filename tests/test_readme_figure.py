"""The README shows the very figure that lesson 03 stores."""

import runpy
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

TOOL = runpy.run_path(str(Path(__file__).parent.parent / "tools" / "readme_figure.py"))


def test_the_picture_is_up_to_date():
    same = TOOL["PICTURE"].read_bytes() == TOOL["tagged_picture"](TOOL["LESSON"])
    assert same, "run: python tools/readme_figure.py"


def test_a_lesson_with_its_outputs_cleared_is_refused(tmp_path):
    cell = new_code_cell("", metadata={"tags": [TOOL["TAG"]]})
    nbformat.write(new_notebook(cells=[cell]), tmp_path / "cleared.ipynb")
    with pytest.raises(SystemExit, match="got 0"):
        TOOL["tagged_picture"](tmp_path / "cleared.ipynb")
