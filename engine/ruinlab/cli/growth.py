"""`ruinlab growth`: the retention under which wealth compounds fastest, and what cover does."""

from ruinlab.cli.options import AsJson, StudyFile
from ruinlab.cli.output import show


def growth(study: StudyFile, as_json: AsJson = False) -> None:
    """The retention that makes wealth grow fastest, and insured against uninsured wealth.

    The study's [growth] table describes the buyer of cover.
    """
    from ruinlab.analysis.growth import study_growth
    from ruinlab.exhibits.growth import GrowthResult
    from ruinlab.study import resolve_file

    show(GrowthResult(study_growth(resolve_file(study))), as_json)
