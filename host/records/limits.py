"""What the readers accept. Ten years of five-minute data is 1.05 million rows."""

FILE_BYTES = 1 << 30
TOTAL_BYTES = 2 << 30  # all files of one record, unpacked
STREAM_BYTES = 32 << 30  # Apple Health's XML, which is never held whole
PACKING_RATIO = 200  # exports shrink about 10 to 30 times
FILES = 10_000
FOLDER_DEPTH = 8
ARCHIVE_DEPTH = 2
NESTING = 64  # of JSON or XML
APPS = 200  # that wrote glucose, insulin or carbs to Apple Health
COLUMNS = 1000
TOO_MANY_COLUMNS = f"more columns than the limit of {COLUMNS:,}"
LINE_BYTES = 4 << 20  # of a table
SPAN_YEARS = 30
GAP_YEARS = 5
STRAY_DAYS, STRAY_ROWS = 200, 3  # so few rows, so far from the rest, have a wrong date
GRID_ROWS = 6_000_000

# Larger values are mistakes of unit or of column, whoever the person.
GLUCOSE_MGDL = 1500
DOSE_U = 1000
RATE_U_PER_H = 100
MEAL_G = 2000
DURATION_DAYS = 31
