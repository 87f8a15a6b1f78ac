"""Runs inside the student's kernel, and vouches for each check that ran to its end.

The referee is installed before any student code, and holds a secret that no later cell shows.
It executes the instructor's cells itself, out of reach of IPython's transformers and exception
handlers. This defeats tricks played from a notebook; it is no defence against a program written
to search the process's memory.
"""

import builtins
import contextlib
import math
import os
import sys
import traceback
from collections.abc import Callable
from hashlib import blake2b
from typing import Any

MIME_TYPE = "application/vnd.epikit.verdict+json"
MAX_MESSAGE = 2000


def signer(secret: str) -> Callable[[str], str]:
    """A function that turns a cell's source into the proof that it finished."""
    keyed = blake2b(key=secret.encode())

    def sign(source: str) -> str:
        digest = keyed.copy()
        digest.update(source.encode())
        return digest.hexdigest()

    return sign


def install(shell: Any, secret: str, answer_names: list[str]) -> None:
    """Give the shell `referee_run` and `referee_reset`, and discard all other output."""
    import numpy.testing

    from epikit import course
    from epikit.course import checks

    sign, publish, namespace = signer(secret), shell.display_pub.publish, shell.user_ns
    execute, compile_source, name_source = exec, compile, shell.compile.cache
    pristine = dict(namespace)
    # What checks compare with. It is put back before each one, in case an answer replaced it.
    modules = (builtins, math, numpy, numpy.testing, course, checks)
    libraries = [(vars(module), _code_in(vars(module))) for module in modules]
    libraries.append((sys.modules, {module.__name__: module for module in modules}))
    given: dict[str, Any] = {}  # the instructor's functions and modules

    def run(source: str, reads: list[str]) -> None:
        for contents, originals in libraries:
            contents.update(originals)
        # For the time of this cell, undo the student's stand-ins for names that it relies on.
        stand_ins = {
            name: namespace[name]
            for name in reads
            if name not in answer_names
            and (name in given or hasattr(builtins, name))
            and getattr(namespace.get(name), "__module__", None) == "__main__"
            and namespace[name] is not given.get(name)
        }
        namespace.update({name: given.get(name) or getattr(builtins, name) for name in stand_ins})
        before = dict(namespace)
        try:
            code = compile_source(
                source, name_source(source), "exec", dont_inherit=True, optimize=0
            )
            execute(code, namespace)
        except BaseException as error:
            verdict = {"error": _describe(error)}
        else:
            verdict = {"proof": sign(source)}
        for name, value in _code_in(namespace).items():
            if before.get(name) is not value:
                given[name] = value
        namespace.update(stand_ins)
        publish({MIME_TYPE: verdict})

    def reset(folder: str) -> None:
        namespace.clear()
        namespace.update(pristine)
        given.clear()
        os.chdir(folder)

    shell.referee_run, shell.referee_reset = run, reset
    # exit() would stop the kernel a moment later, and the next cell would get the blame.
    shell.ask_exit = sys.exit
    # Nobody reads the output, so a forgotten print in a long loop should cost nothing.
    shell.ast_node_interactivity = "none"
    shell.display_pub.publish = lambda *args, **kwargs: None
    shell.InteractiveTB.set_mode("Minimal")
    shell._tee = lambda channel: contextlib.nullcontext()  # IPython 9 keeps all that is printed
    sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8", errors="replace")  # noqa: SIM115
    for descriptor in (1, 2):
        os.dup2(sys.stdout.fileno(), descriptor)


def _code_in(namespace: dict[str, Any]) -> dict[str, Any]:
    """Its functions, classes and modules."""
    items = list(namespace.items())
    return {name: value for name, value in items if callable(value) or type(value) is type(sys)}


def _describe(error: BaseException) -> str:
    text = "".join(traceback.format_exception_only(error)).strip()[:MAX_MESSAGE]
    return text.encode("utf-8", "replace").decode("utf-8")
