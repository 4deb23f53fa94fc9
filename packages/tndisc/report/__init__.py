"""Plain results to figures and one HTML page."""

from ._render import render
from ._shot_picture import shot_picture

__all__ = ["render", "shot_picture"]
