"""A table outside a reader's `with` block, and so without the note on what is unused."""

from quaysim.reading import tables
from quaysim.reading.options import Input


def read_table(table, columns, options=None):
    return tables._read(table, columns, options or Input(), ())[0]
