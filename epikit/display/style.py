"""The course's one style. Colours are from Okabe and Ito's "Color Universal Design"."""

from types import MappingProxyType
from typing import Any

import matplotlib as mpl
from matplotlib.rcsetup import cycler

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#222222", "#999999"

PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
COLOURS = MappingProxyType(
    {"S": BLUE, "C": ORANGE, "I": VERMILION, "R": GREEN, "theory": BLACK, "muted": GREY}
)
FIGURE_INCHES = (6.8, 3.7)
DPI = 96  # sharp enough on a screen, and a stored figure stays near 30 kB

_SETTINGS: dict[Any, Any] = {
    "figure.figsize": FIGURE_INCHES,
    "figure.dpi": DPI,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#EAEAEA",
    "lines.linewidth": 1.7,
    "lines.markersize": 4.5,
    "legend.fontsize": 9,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "image.cmap": "cividis",
}


def use_style() -> None:
    """Give every later matplotlib figure the course's size, colours and grid."""
    mpl.rcParams.update(_SETTINGS)
