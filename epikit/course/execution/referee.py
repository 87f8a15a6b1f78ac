"""Runs inside the student's kernel, and vouches for each check that ran to its end.

The referee is installed before any student code, and holds a secret that no later cell shows.
It executes the instructor's cells itself, out of reach of IPython's transformers and exception
handlers. This defeats tricks played from a notebook; it is no defence against a program written
to search the process's memory.
"""

import ast
import builtins
import gc
import json
import math
import numbers
import os
import random
import sys
import traceback
import warnings
from collections.abc import Callable
from hashlib import blake2b
from types import CodeType
from typing import Any

from epikit.course.execution.leniency import Leniency
from epikit.course.execution.output import discard_output

REPORT = "report.json"  # in the worker's folder; written after each cell
MAX_MESSAGE = 2000
_ALIAS = "__given_{}__"


def signer(secret: str) -> Callable[[str, object], str]:
    """A function that turns a cell's source, and the number it ended in, into a proof of both."""
    keyed = blake2b(key=secret.encode())

    def sign(source: str, credit: object) -> str:
        digest = keyed.copy()
        digest.update(f"{credit!r} {source}".encode())
        return digest.hexdigest()

    return sign


def install(shell: Any, secret: str, answer_names: list[str], home: str) -> None:
    """Give the shell `referee_run` and `referee_reset`, and report on every cell from now on."""
    import numpy.testing

    from epikit import course
    from epikit.course import checks

    sign, namespace = signer(secret), shell.user_ns
    execute, name_source, write = eval, shell.compile.cache, open
    pristine = dict(namespace)
    # What checks compare with. It is put back before each one, in case an answer replaced it.
    modules = (builtins, math, numpy, numpy.testing, course, checks)
    libraries = [(vars(module), _code_in(vars(module))) for module in modules]
    libraries.append((vars(checks), dict(vars(checks))))  # its constants too
    libraries.append((sys.modules, {module.__name__: module for module in modules}))
    standard = _code_in(vars(builtins))
    del standard["super"]  # the compiler looks for it by name
    # The builtins, and the instructor's functions and modules. The instructor's cells reach them
    # under aliases, so a student's own `sum` or `close` changes the student's code alone.
    given = dict(standard)
    stderr, leniency = discard_output(shell), Leniency(shell)
    verdict: dict[str, Any] = {}

    def run(source: str, imported: list[str]) -> None:
        for contents, originals in libraries:
            contents.update(originals)
        namespace.update({_ALIAS.format(name): value for name, value in given.items()})
        before, file = dict(namespace), name_source(source)
        try:
            body, last = _compiled(source, given.keys() - answer_names, file)
            with stderr.listening(file) as complaints, warnings.catch_warnings():
                execute(body, namespace)
                value = execute(last, namespace)
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            credit = float(value) if is_number else None
        except BaseException as error:
            verdict.update(_describe(error), place=_place(error, file))
        else:
            if complaint := "".join(complaints).strip():
                verdict.update(error=_printable(f"The check wrote to stderr: {complaint}"))
            else:
                verdict.update(proof=sign(source, credit), credit=credit)
        changed = {
            name: value
            for name, value in list(namespace.items())
            if before.get(name) is not value or name in imported  # a student may have it already
        }
        given.update(_code_in(changed) | {name: changed[name] for name in changed if name in given})
        namespace.update({_ALIAS.format(name): value for name, value in given.items()})

    def reset(folder: str) -> None:
        namespace.clear()
        namespace.update(pristine)
        given.clear()
        given.update(standard)
        leniency.reset()
        random.seed(0)  # an answer that forgets its generator gets the same mark each time
        numpy.random.seed(0)
        os.chdir(folder)

    def report(result: Any) -> None:
        broke = result.error_before_exec or result.error_in_exec
        error = broke or leniency.excused
        found = dict(verdict) or (_describe(error) if error else {})
        found.update(
            broke=bool(broke), installs=leniency.installs, missing=" ".join(leniency.missing)
        )
        with write(os.path.join(home, REPORT), "w", encoding="utf-8") as file:
            json.dump(found, file)
        verdict.clear()
        leniency.excused, leniency.installs = None, 0

    shell.referee_run, shell.referee_reset = run, reset
    shell.events.register("post_run_cell", report)
    # exit() would stop the kernel a moment later, and the next cell would get the blame.
    shell.ask_exit = sys.exit
    gc.freeze()  # what is loaded so far stays, so the collector need never look at it
    gc.enable()


def _compiled(source: str, aliased: set[str], file: str) -> tuple[CodeType, CodeType]:
    """The cell's statements, and the last expression, whose value Jupyter would show."""
    tree = _with_aliases(source, aliased)
    last = ast.parse("None", mode="eval")
    if tree.body and isinstance(end := tree.body[-1], ast.Expr):
        rest = source.encode().splitlines()[(end.end_lineno or 1) - 1][end.end_col_offset :]
        if not rest.lstrip().startswith(b";"):
            last = ast.Expression(end.value)
            tree.body.pop()
    return (
        compile(tree, file, "exec", dont_inherit=True, optimize=0),
        compile(last, file, "eval", dont_inherit=True, optimize=0),
    )


def _with_aliases(source: str, names: set[str]) -> ast.Module:
    """The cell, reading `names` under their aliases, except those that it binds in any scope."""
    tree = ast.parse(source)
    reads, bound = [], set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            reads.append(node)
        elif isinstance(node, ast.alias):
            bound.add(node.asname or node.name.partition(".")[0])
        elif not isinstance(node, ast.keyword):
            bound |= {str(getattr(node, field, "")) for field in ("id", "name", "arg", "rest")}
    if "*" not in bound:
        for node in reads:
            if node.id in names and node.id not in bound:
                node.id = _ALIAS.format(node.id)
    return tree


def _code_in(namespace: dict[str, Any]) -> dict[str, Any]:
    """Its functions, classes and modules."""
    items = list(namespace.items())
    return {name: value for name, value in items if callable(value) or type(value) is type(sys)}


def _describe(error: BaseException) -> dict[str, Any]:
    """The error, and whether it comes of the grader's surroundings rather than the answer."""
    from IPython.core.error import StdinNotImplementedError

    text = "".join(traceback.format_exception_only(error)).strip()
    lacking = (OSError, ImportError, MemoryError, EOFError, StdinNotImplementedError)
    return {"error": _printable(text), "lacking": isinstance(error, lacking)}


def _place(error: BaseException, file: str) -> str:
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file
    ]
    return _printable(f"At line {frames[-1].lineno}: {frames[-1].line}") if frames else ""


def _printable(text: str) -> str:
    return text[:MAX_MESSAGE].encode("utf-8", "replace").decode("utf-8")
