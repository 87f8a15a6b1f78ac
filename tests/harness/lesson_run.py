"""A pytest plugin that gets three checks from one run of a lesson under nbval.

nbval compares each cell's text with what is stored. A fill-in cell is then undone and run as the
student gets it, so that all later cells run as in the unfilled copy. Last, every control is moved.
"""

import re
from collections import defaultdict
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell
from nbval.plugin import IPyNbCell, IPyNbFile

from epikit.course.lessons import TAG, student_lesson

LESSONS = Path(__file__).resolve().parents[2] / "notebooks"
PROBE = "__import__('lesson_probe')"


@pytest.hookimpl(wrapper=True)
def pytest_collect_file(file_path, parent):
    found = yield
    if found and file_path.parent.resolve() == LESSONS and re.match(r"\d\d_", file_path.name):
        return [Lesson.from_parent(parent, path=file_path)]
    return found


class Lesson(IPyNbFile):
    def setup(self):
        super().setup()
        self.kernel.await_reply(self.kernel.execute_cell_input(f"{PROBE}.install()"))

    def collect(self):
        students = (c.source for c in student_lesson(self.path).cells if c.cell_type == "code")
        for stored in super().collect():
            yield stored
            theirs = next(students)
            if TAG in stored.cell.metadata.get("tags", []):
                call = f"run_unfilled({theirs!r}, {next(students)!r})"
                yield self._probe(f"{stored.name} unfilled", stored.cell_num, call)
            else:
                assert theirs == stored.cell.source
        yield self._probe("every control works", stored.cell_num + 1, "move_every_control()")

    def _probe(self, name, number, call):
        cell, options = new_code_cell(f"{PROBE}.{call}"), defaultdict(bool)
        return IPyNbCell.from_parent(self, name=name, cell_num=number, cell=cell, options=options)
