"""Tables as people save them.

Reading goes `text` or `excel` -> `rows` -> `body` and `header` (named columns) -> `numbers` and `dates`
(typed columns) -> `timeline` (rows on a regular grid), and `reader` ties these together.
"""
