"""Parquet files, laid out as a sheet whose first row holds the column names."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ruinlab.data import limits
from ruinlab.data.sheet import Column, Sheet, tidy
from ruinlab.errors import DataError

PARQUET_MARK = b"PAR1"

_ROWS_AT_ONCE = 2_048


def read_parquet(data: bytes) -> Sheet:
    try:
        table = _read_within_limits(pq.ParquetFile(pa.BufferReader(data)))
        named = zip(table.column_names, table.columns, strict=True)
        return Sheet(tuple(_column(name, cells.combine_chunks()) for name, cells in named))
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


def _column(name: str, cells: pa.Array) -> Column:
    if pa.types.is_dictionary(cells.type):
        limits.check_unpacked_size(_decoded_size(cells))
        cells = cells.dictionary_decode()
    if pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.date32())
    try:
        text = cells.cast(pa.string())
    except pa.ArrowException:
        text = pa.nulls(len(cells), pa.string())
    column = tidy(pa.concat_arrays([pa.array([name]), text]))
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    if not any(is_kind(cells.type) for is_kind in kinds):
        return Column(column)
    # Through the text, a decimal or a 32-bit 0.1 becomes the float that its writer meant.
    numbers = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return Column(column, np.concatenate([[np.nan], numbers]))


def _decoded_size(cells: pa.DictionaryArray) -> int:
    sizes = pc.binary_length(cells.dictionary.cast(pa.string())).take(cells.indices)
    return pc.sum(sizes, min_count=0).as_py()
