"""Which kind of program is showing our output, and words for those who cannot see a figure."""

import base64
import html
import os
import sys
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epikit import _checks

THREAD_SWITCH = "EPIKIT_PANEL_THREAD"


def _shell() -> Any:
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def is_batch_run() -> bool:
    """Whether a program such as nbval or nbclient, with nobody to answer input(), runs this cell.

    Those get no HTML from us, since nbval would compare the pictures in it byte for byte.
    """
    kernel = getattr(_shell(), "kernel", None)
    return kernel is not None and not kernel.get_parent().get("content", {}).get("allow_stdin", 1)


def threads_reach_the_page() -> bool:
    """Colab is reported to drop what a thread sends to a widget."""
    default = "0" if "google.colab" in sys.modules else "1"
    return (
        _checks.choice(THREAD_SWITCH, os.environ.get(THREAD_SWITCH) or default, ("0", "1")) == "1"
    )


def image_tag(png: bytes, alt: str, attributes: str = "") -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<img src="{source}" alt="{html.escape(alt)}" {attributes}>'


def describe(figure: Figure) -> str:
    """Alt text: the figure's label if it has one, or else its titles, axes and legends."""
    parts = [figure.get_suptitle(), *map(_describe_axes, figure.axes)]
    return str(figure.get_label()) or " ".join(filter(None, parts)) or "A figure with no labels."


def _describe_axes(ax: Axes) -> str:
    parts = [ax.get_title(side) for side in ("left", "center", "right")]
    if not ax.axison:
        parts.append(str(ax.get_label()))
    elif ax.get_xlabel() or ax.get_ylabel():
        up = _name(ax, "y") + _range(ax.dataLim.intervaly, ax.get_ylim(), ax.get_yscale())
        across = _name(ax, "x") + _range(ax.dataLim.intervalx, ax.get_xlim(), ax.get_xscale())
        parts.append(f"Plot of {up} against {across}")
    if legend := ax.get_legend():
        parts.append("Shown: " + "; ".join(text.get_text() for text in legend.get_texts()))
    return " ".join(" ".join(part.split()) + "." for part in parts if part)


def _name(ax: Axes, axis: str) -> str:
    """Axes that share a scale often label it only once."""
    sharing = [ax, *getattr(ax, f"get_shared_{axis}_axes")().get_siblings(ax)]
    return next(filter(None, (getattr(one, f"get_{axis}label")() for one in sharing)), "values")


def _range(drawn: np.ndarray, view: tuple[float, float], scale: str) -> str:
    ends = np.clip(drawn, min(view), max(view))
    if scale == "linear":
        ends[abs(ends) < 1e-9 * abs(ends).max()] = 0  # rounding error
    return f" ({ends[0]:.4g} to {ends[1]:.4g})" if ends[0] <= ends[1] else ""


def describe_figures(in_html: bool) -> None:
    """Give a notebook's figures alt text: in their metadata, and if asked as HTML too."""
    if (shell := _shell()) is None:
        return
    formatters = shell.display_formatter

    def with_alt(figure: Figure) -> tuple[dict[str, str], dict[str, Any]]:
        data, alt = {}, describe(figure)
        if in_html and not is_batch_run() and (png := formatters.formatters["image/png"](figure)):
            png = png[0] if isinstance(png, tuple) else png  # a retina figure comes with its size
            data["text/html"] = image_tag(
                base64.b64decode(png) if isinstance(png, str) else png, alt
            )
        return data, {"image/png": {"alt": alt}}

    formatters.mimebundle_formatter.for_type(Figure, with_alt)
