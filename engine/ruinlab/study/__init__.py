"""The study file's schema, and resolving it to a model."""

from ruinlab.study.files import (
    load_study,
    parse_study,
    study_tables,
    study_toml,
    with_changes,
    with_files,
)
from ruinlab.study.prices import priced, repriced
from ruinlab.study.resolving import ResolvedStudy, Scenario, resolve, resolve_file
from ruinlab.study.schema import Study
