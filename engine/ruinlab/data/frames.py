"""DataFrames and Parquet files, laid out as a sheet whose first row holds the column names."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ruinlab.data import limits
from ruinlab.data.sheet import Column, Sheet, mixed_column, text_column, tidy
from ruinlab.errors import DataError

PARQUET_MARK = b"PAR1"

_ROWS_AT_ONCE = 2_048


def read_frame(given: object) -> Sheet:
    """A DataFrame, a Series, an array or a list, as if it had been saved with its index."""
    try:
        frame = pd.DataFrame(given)
    except (ValueError, TypeError):
        raise DataError(
            f"this {type(given).__name__} is no table. Give a file's path, or a DataFrame."
        ) from None
    limits.check_shape(*frame.shape)
    names = [_heading(label) for label in frame.columns]
    if list(frame.columns) == list(range(len(names))):
        names = ["amount"] if len(names) == 1 else [""] * len(names)
    columns = [(name, frame.iloc[:, place]) for place, name in enumerate(names)]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    index = [(_heading(level.name), level.to_series()) for level in levels if _says_more(level)]
    return _sheet([(name, _series_column(cells)) for name, cells in (*index, *columns)])


def _heading(label: object) -> str:
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_heading, label)))
    text = "" if label is None else mixed_column([label])[0]
    return "" if text.startswith("Unnamed: ") else text


def _says_more(index: pd.Index) -> bool:
    """Whether an index is more than the rows' numbers, which filtering may have left with gaps."""
    if index.name is not None or not pd.api.types.is_integer_dtype(index):
        return True
    return len(index) > 0 and 1950 <= index.min() <= index.max() <= 2050


def _series_column(cells: pd.Series) -> Column:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object)
    if cells.dtype.kind in "iufMb" or isinstance(cells.dtype, pd.StringDtype):
        array = pa.array(cells)
        return _column(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
    plain = (cell.item() if isinstance(cell, np.number) else cell for cell in cells)
    return mixed_column(["" if gap else c for c, gap in zip(plain, cells.isna(), strict=True)])


def _sheet(named: list[tuple[str, Column]]) -> Sheet:
    columns = (
        Column(
            pa.concat_arrays([text_column([name]).text, cells.text]),
            None if cells.stored is None else np.concatenate([[np.nan], cells.stored]),
        )
        for name, cells in named
    )
    return Sheet(tuple(columns), headed=any(name for name, _ in named))


def read_parquet(data: bytes) -> Sheet:
    try:
        table = _read_within_limits(pq.ParquetFile(pa.BufferReader(data)))
        named = zip(table.column_names, table.columns, strict=True)
        return _sheet([(name, _column(cells.combine_chunks())) for name, cells in named])
    except (pa.ArrowException, OSError):
        raise DataError("it is a damaged Parquet file. Export it again.") from None


def _read_within_limits(file: pq.ParquetFile) -> pa.Table:
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    groups = range(about.num_row_groups)
    limits.check_unpacked_size(sum(about.row_group(group).total_byte_size for group in groups))
    flat = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
    batches, size = [], 0
    # Repeated text is stored once, so the declared sizes do not bound what is read.
    for batch in file.iter_batches(_ROWS_AT_ONCE, columns=[field.name for field in flat]):
        size += batch.nbytes
        limits.check_unpacked_size(size)
        batches.append(batch)
    return pa.Table.from_batches(batches) if batches else pa.schema(flat).empty_table()


def _column(cells: pa.Array) -> Column:
    if pa.types.is_dictionary(cells.type):
        limits.check_unpacked_size(_decoded_size(cells))
        cells = cells.dictionary_decode()
    if pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.date32())
    try:
        text = cells.cast(pa.string())
    except pa.ArrowException:
        text = pa.nulls(len(cells), pa.string())
    column = tidy(text)
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    if not any(is_kind(cells.type) for is_kind in kinds):
        return Column(column)
    # Through the text, a decimal or a 32-bit 0.1 becomes the float that its writer meant.
    return Column(column, text.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _decoded_size(cells: pa.DictionaryArray) -> int:
    sizes = pc.binary_length(cells.dictionary.cast(pa.string())).take(cells.indices)
    return pc.sum(sizes, min_count=0).as_py()
