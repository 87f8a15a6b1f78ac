"""Copy lesson 03's stored Figure 2 to docs/figure2.png, for the README.

Run it after `tools/refresh.py notebooks/03_figure_2.ipynb`.
"""

import base64
import sys
from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parent.parent
LESSON = ROOT / "notebooks" / "03_figure_2.ipynb"
PICTURE = ROOT / "docs" / "figure2.png"
TAG = "figure2"


def tagged_picture(path: Path) -> bytes:
    pictures = [
        output.data["image/png"]
        for cell in nbformat.read(path, as_version=4).cells
        if TAG in cell.metadata.get("tags", [])
        for output in cell.get("outputs", [])
        if "image/png" in output.get("data", {})
    ]
    if len(pictures) != 1:
        sys.exit(f"{path.name} must store one picture in a cell tagged {TAG}; got {len(pictures)}")
    return base64.b64decode(pictures[0])


if __name__ == "__main__":
    PICTURE.write_bytes(tagged_picture(LESSON))
    print(f"wrote {PICTURE.relative_to(ROOT)}")
