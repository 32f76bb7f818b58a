"""Reads users' claim files and triangles.

Bytes become sheets of cells (`source`), a sheet becomes a table (`table`), and cells become numbers
and dates (`numerals`, `dates`). `claims` and `triangles` say what the table means.
"""

from ruinlab.data.claims import preview_claims, read_claims
from ruinlab.data.claims_file import ClaimsFile
from ruinlab.data.events import EventFile, read_events
from ruinlab.data.limits import MAX_FILE_BYTES
from ruinlab.data.options import ReadOptions, TriangleOptions
from ruinlab.data.preview import Preview
from ruinlab.data.source import Source
from ruinlab.data.triangles.reading import read_triangle
from ruinlab.data.triangles.triangle import Triangle
