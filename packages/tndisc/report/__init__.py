"""Plain results to figures and one HTML page."""

from ._shot_picture import shot_picture

__all__ = ["shot_picture"]
