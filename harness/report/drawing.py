"""The look that all of wakegen's figures share."""

import base64
import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

INK, BLUE, ORANGE, GREEN, RED, GREY = (
    "#1c2733",
    "#1668b0",
    "#e07b1a",
    "#1d7a46",
    "#c0362c",
    "#9aa5b1",
)
WIDTH = 10.5  # inches


def new_figure(
    height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = Figure((WIDTH, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color(GREY)
        panel.tick_params(color=GREY, labelsize=9)
        panel.grid(color="#e8ecf0", linewidth=0.8)
        panel.set_axisbelow(True)
    return figure, panels


def legend_above(panel: Axes) -> None:
    panel.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=6,
        frameon=False,
        fontsize=9,
        borderaxespad=0.2,
    )


def embedded(figure: Figure) -> str:
    """As a data URL, so that the page is one file."""
    image = io.BytesIO()
    figure.dpi = 120
    # Left to itself, savefig would draw the figure once to lay it out, and again to paint it.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(
        image, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 2}
    )
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
