"""What students might hand in, one module for each assignment.

A module holds a right answer to each exercise under the exercise's own name, written differently
from the notebook's, and two tables:

MISTAKES
    Typical wrong answers, as ``{exercise: {description: (old, new)}}``: replacing `old` by `new`
    in the notebook's answer makes the mistake. Further pairs may follow the first.
DELEGATES
    Answers that let epikit or a refused library do the work, as ``{exercise: function}``.
"""
