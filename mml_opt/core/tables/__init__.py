"""The rules that turn rows of cells into prices and sizes, for files and DataFrames alike."""
