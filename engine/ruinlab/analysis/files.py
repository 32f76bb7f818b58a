"""What can be made of a user's file: its claims or its triangle, or else why not."""

from dataclasses import dataclass

from ruinlab.data import (
    ClaimsFile,
    Preview,
    ReadOptions,
    Source,
    Triangle,
    TriangleOptions,
    preview_claims,
    read_claims,
    read_triangle,
)
from ruinlab.errors import DataError
from ruinlab.study.claims_table import FitOptions

__all__ = ["ReadOptions", "Reading", "TriangleOptions", "look_at"]


@dataclass(frozen=True, eq=False)
class Reading:
    """`data` or `refusal`. A refused file has a preview too, if a table was found in it."""

    options: ReadOptions | TriangleOptions
    data: ClaimsFile | Triangle | None
    refusal: DataError | None
    preview: Preview | None


def look_at(
    source: Source, options: ReadOptions | TriangleOptions, name: str | None = None
) -> Reading:
    data: ClaimsFile | Triangle
    try:
        if isinstance(options, TriangleOptions):
            data = read_triangle(source, options, name=name)
        else:
            data = read_claims(source, options, name=name)
            if isinstance(options, FitOptions):
                data = options.experience(data).data
    except DataError as refusal:
        try:
            return Reading(options, None, refusal, preview_claims(source, options))
        except DataError:
            return Reading(options, None, refusal, None)
    return Reading(options, data, None, data.preview)
