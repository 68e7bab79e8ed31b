"""The one reader that every loaded file goes through."""

from wholesale.tables.files import ReadOptions, SourceFile
from wholesale.tables.rows import BadCell, Row, given
from wholesale.tables.table import Columns, Table

__all__ = ["BadCell", "Columns", "ReadOptions", "Row", "SourceFile", "Table", "given"]
