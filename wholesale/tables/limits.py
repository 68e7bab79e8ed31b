"""How much a file may hold. The manual states these."""

MOST_BYTES = 2 * 10**9  # as sent, and after unzipping
MOST_UPLOAD_BYTES = 200 * 10**6
MOST_LINE_BYTES = 1 << 20
MOST_ROWS = 250_000  # unless a kind of file says otherwise
MOST_WORKBOOK_BYTES = 200 * 10**6  # after unzipping
MOST_WORKBOOK_CELLS = 4_000_000
MOST_DOCUMENT_BYTES = 30 * 10**6  # XML and JSON, which are read whole
