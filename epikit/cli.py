"""The `epikit` command. Each sub-command imports what it needs only when it runs."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from epikit import __version__
from epikit._system import skip_format_checkers
from epikit.course import bundle
from epikit.course import commands as course_commands

BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one sub-command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's code page lacks must not stop a command.
        sys.stdout.reconfigure(errors="backslashreplace")
    if argv is None:  # the process is ours, and no other program's
        skip_format_checkers()
    args = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return args.run(args)
    except (ValueError, OSError) as error:
        print(f"epikit: error: {_explain(error)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("epikit: interrupted", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epikit", description="A course on simulating epidemics on networks."
    )
    parser.add_argument("--version", action="version", version=f"epikit {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    summary = "lay out a student's copy: lessons, data, assignments without answers"
    init = commands.add_parser("init", help=summary, description=f"{summary}. Never overwrites.")
    init.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    init.set_defaults(run=_init)

    summary = "run a random-walker scenario file; write CSV tables and a figure"
    run = commands.add_parser("run", help=summary, description=summary)
    run.add_argument("scenario", metavar="SCENARIO.json", type=Path)
    run.add_argument("--out", metavar="DIR", type=Path, help="default: the file's OutputDir")
    run.add_argument("--seed", type=int, help="default: a fresh one, recorded with the results")
    run.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    run.set_defaults(run=_run)

    course_commands.register(commands)
    bundle.register(commands)
    return parser


def _init(args: argparse.Namespace) -> int:
    from epikit.course.workspace import lay_out

    print(lay_out(args.folder))
    return 0


def _run(args: argparse.Namespace) -> int:
    from epikit.display.scenario_figure import scenario_figure
    from epikit.studies.scenarios.operations import run_scenario
    from epikit.studies.scenarios.output import check_folder, save
    from epikit.studies.scenarios.reading import read_scenario

    scenario = read_scenario(args.scenario)
    folder = args.out or scenario.output_dir
    check_folder(folder, overwrite=args.overwrite)
    results = run_scenario(scenario, seed=args.seed)
    names = save(results, scenario_figure(results), folder, overwrite=args.overwrite)
    print(results)
    print(f"Wrote to {folder}: {', '.join(names)}")
    return 0


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"epikit: warning: {message}", file=sys.stderr)
