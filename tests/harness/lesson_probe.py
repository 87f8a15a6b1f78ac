"""Runs in a lesson's kernel: undo a fill-in cell, and move every control to both of its ends."""

import contextlib
import dis
import io
from collections import deque

import ipywidgets as widgets
from IPython import get_ipython

import epikit as ek

namespaces = deque(maxlen=2)  # as they were before the previous cell, and before this one
made = []  # every widget


def install():
    shell = get_ipython()
    shell.events.register("pre_run_cell", lambda info: namespaces.append(dict(shell.user_ns)))
    widgets.Widget.on_widget_constructed(made.append)


def run_unfilled(blank, solution):
    """Forget what the previous cell defined, and run the student's two cells in its place."""
    shell = get_ipython()
    shell.user_ns.clear()
    shell.user_ns.update(namespaces[0])
    for source in blank, solution:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(source, shell.compile.cache(source), "exec"), shell.user_ns)
        assert ("Your turn: not yet" in printed.getvalue()) == (source is blank)


def move_every_control():
    """Only now, as after Run All: a later cell may have rebound a name that a panel uses."""
    import matplotlib.pyplot as plt

    panels = [widget for widget in made if isinstance(widget, ek.display.Panel)]
    assert any(panel.controls for panel in panels), "the lesson has no panel"
    found = [why for panel in panels for why in faults(panel)]
    assert not found, "\n".join(found)
    assert not plt.get_fignums()


def positions(control):
    """The trait to set, and its extreme values. A menu has no ends, so each item is tried."""
    if isinstance(control, widgets.SelectionSlider):
        return "index", [0, len(control.options) - 1]
    if hasattr(control, "options"):
        return "index", range(len(control.options))
    if isinstance(control.value, bool):
        return "value", [False, True]
    ends = [control.min, control.max]
    if isinstance(control, widgets.FloatLogSlider):
        return "value", [control.base**end for end in ends]
    return "value", [(end, end) for end in ends] if isinstance(control.value, tuple) else ends


def is_deliberate(error):
    """Whether this is a ValueError from a `raise` in a lesson or in epikit."""
    if isinstance(error, ek.studies.SweepError):
        return all(is_deliberate(why) for _, why in error.failures)
    last = error.__traceback__
    while last.tb_next:
        last = last.tb_next
    frame = last.tb_frame
    raised = dis.opname[frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    ours = frame.f_globals["__name__"].startswith(("__main__", "epikit.", "test_"))
    return isinstance(error, ValueError) and raised and ours


def fault(panel):
    """What is wrong with what the panel now shows, if anything."""
    if panel.wait(120).error is not None:
        return None if is_deliberate(panel.error) else panel.message
    unexpected = [line for line in panel.message.splitlines() if "MetastabilityWarning" not in line]
    if unexpected:
        return unexpected[0]
    if not any(ax.has_data() for ax in panel.figure.axes):
        return "an empty picture"
    return "no DataFrame" if panel.data is None else None


def faults(panel):
    found = [f"the defaults: {why}"] if (why := panel.error or fault(panel)) else []
    for name, control in panel.controls.items():
        trait, ends = positions(control)
        default = getattr(control, trait)
        for end in ends:
            setattr(control, trait, end)
            if why := fault(panel):
                found.append(f"{name} = {control.value!r}: {why}")
        setattr(control, trait, default)
    panel.wait()
    return found
