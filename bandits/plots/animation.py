"""A figure's frames as a GIF, by matplotlib's own writer."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bandits.plots.layout import is_default
from geometry.support.progress import in_notebook

_FRAMES_PER_SECOND, _LAST_FRAME_SECONDS, _DPI = 5, 2, 90


def is_animation(path: str | os.PathLike | None) -> bool:
    return path is not None and Path(path).suffix.lower() == ".gif"


def save_animation(figure: Any, draw: Callable[[int], None], frames: int, path: str | os.PathLike) -> None:
    """`draw(i)` turns the figure into frame i. The layout stays as it is, so that nothing jumps."""
    from matplotlib.animation import PillowWriter

    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    writer, dpi = PillowWriter(fps=_FRAMES_PER_SECOND), _DPI if is_default("figure.dpi") else figure.dpi
    with tempfile.TemporaryDirectory() as folder:  # a figure that fails to draw leaves no half-written file
        with writer.saving(figure, file := Path(folder, "frames.gif"), dpi):
            for frame in range(frames):
                draw(frame)
                writer.grab_frame()
            for _ in range(_LAST_FRAME_SECONDS * _FRAMES_PER_SECOND):  # the writer joins equal frames
                writer.grab_frame()
        content = file.read_bytes()
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content)
    if in_notebook():
        from IPython.display import Image, display

        display(Image(content, format="gif"))
