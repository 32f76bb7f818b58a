"""Reads users' claim files and triangles."""

from ruinlab.data.options import ReadOptions, TableOptions

__all__ = ["ReadOptions", "TableOptions"]
