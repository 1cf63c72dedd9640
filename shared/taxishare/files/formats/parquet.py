"""Parquet, whose footer says how large it is before anything is unpacked."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from taxishare.files import limits
from taxishare.files.byte_stream import ByteStream, too_large
from taxishare.files.formats.grid import BLOCK_ROWS, Block
from taxishare.files.formats.python_values import readable
from taxishare.files.interpretation import too_many_rows

_DELTAS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}


class Parquet:
    def __init__(self, source: ByteStream) -> None:
        self._file = source.seekable()
        parquet = pq.ParquetFile(self._file)
        self._footer = parquet.metadata
        self._paths = list(_leaves(parquet.schema_arrow))
        self.names = [".".join(path) for path in self._paths]
        self.form = ["Parquet"]

    def blocks(self, wanted: Sequence[int], most_rows: int) -> Iterator[Block]:
        if self._footer.num_rows > most_rows:
            raise too_many_rows(most_rows)
        plain = {column.path for column in self._footer.schema}
        # Lists of numbers may be points. Other lists are left packed, since their size is unknown.
        of_text = [c.path for c in self._footer.schema if "BYTE_ARRAY" in c.physical_type]
        names = [
            name
            for name in dict.fromkeys(self.names[at] for at in wanted)
            if name in plain or not any(path.startswith(f"{name}.") for path in of_text)
        ]
        lists = tuple(f"{name}." for name in names if name not in plain)
        groups = [
            [
                chunk
                for chunk in map(group.column, range(group.num_columns))
                if chunk.path_in_schema in names or chunk.path_in_schema.startswith(lists)
            ]
            for group in map(self._footer.row_group, range(self._footer.num_row_groups))
        ]
        sizes = [
            sum(
                chunk.total_uncompressed_size
                if chunk.path_in_schema in plain
                else 8 * chunk.num_values
                for chunk in chunks
            )
            for chunks in groups
        ]
        if sum(sizes) > limits.UNPACKED_BYTES:
            raise too_large(limits.UNPACKED_BYTES)
        if max(sizes, default=0) > limits.ROW_GROUP_BYTES:
            raise too_large(limits.ROW_GROUP_BYTES, "a row group")

        # One long text that every row repeats would fill memory. So text stays a dictionary,
        # or where Arrow can't read it as one, comes in small blocks.
        deltas = {c.path_in_schema for chunks in groups for c in chunks if _DELTAS & {*c.encodings}}
        as_dictionary = [name for name in names if name in plain - deltas]
        parquet = pq.ParquetFile(
            self._file,
            metadata=self._footer,
            read_dictionary=as_dictionary,
            page_checksum_verification=True,
        )
        block_rows = BLOCK_ROWS // 16 if deltas or lists else BLOCK_ROWS * 4
        for group in range(len(groups)):
            for batch in parquet.iter_batches(block_rows, [group], names):
                packed = pa.repeat("a list", len(batch))
                yield Block(
                    [
                        _leaf(batch, self._paths[at]) if self.names[at] in names else packed
                        for at in wanted
                    ]
                )


def _leaves(fields: pa.Schema | pa.StructType) -> Iterator[tuple[str, ...]]:
    for field in fields:
        if pa.types.is_struct(field.type):
            yield from ((field.name, *path) for path in _leaves(field.type))
        else:
            yield (field.name,)


def _leaf(batch: pa.RecordBatch, path: tuple[str, ...]) -> pa.Array:
    column = batch.column(path[0])
    for name in path[1:]:
        column = column.flatten()[column.type.get_field_index(name)]
    return readable(column) if pa.types.is_nested(column.type) else column
