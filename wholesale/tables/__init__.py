"""The one reader that every loaded file goes through."""

from wholesale.tables.files import ReadOptions, SourceFile
from wholesale.tables.table import BadCell, Columns, Row, Table, given

__all__ = ["BadCell", "Columns", "ReadOptions", "Row", "SourceFile", "Table", "given"]
