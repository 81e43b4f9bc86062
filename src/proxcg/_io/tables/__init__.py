"""Tables as people, loggers and data portals save them.

Cells to named `columns`: `text` or `excel` -> `rows` -> `body`, `parsing` and `header`; or `parquet` -> `typed`.
Columns to signals on a grid, tied together by `reader`: `groups` -> `time_columns` and `stamps` -> `roles` and
`gaps` -> `timeline` -> `placing`.
Back to a file: `frame` -> `writer`, `excel` or `parquet`.
"""
