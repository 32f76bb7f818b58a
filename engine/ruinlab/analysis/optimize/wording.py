"""The report has yet to take this from `formatting`."""

from ruinlab.formatting import treaty_text as treaty_text
