"""Run a course: a student's workspace, and releasing and grading assignments.

The public interface is the commands ``epikit init``, ``epikit release`` and ``epikit grade``.
"""

__all__: list[str] = []
