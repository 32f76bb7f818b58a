"""`ruinlab growth`: the retention under which wealth compounds fastest, and what cover does."""

from ruinlab.cli.options import AsJson, StudyFile
from ruinlab.cli.output import show


def growth(study: StudyFile, as_json: AsJson = False) -> None:
    """The retention that makes wealth grow fastest, and insured against uninsured wealth.

    The study's [growth] table describes the buyer of cover.
    """
    from ruinlab.api import optimize

    show(optimize.growth(study), as_json)
