"""Reading, replaying and writing files of past tests.

A file passes through `formats` (bytes to a table), `values` (text to numbers and times) and
`meaning` (rows to tests and steps). `remarks` words what was understood or doubted.

A *history* is such a file, and an *export* is one that a stream wrote. A *title* is the file's own
header for a column, a *name* is ours, and a *place* is a column's position from 0. A *warning* is
about something that could void the guarantee, a *note* about anything else, and a *remark* either.
"""
