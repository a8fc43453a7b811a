"""From the files that statistical offices hand out, and from coordinates, to input tables.

A provider is one module. It has a `NAME`, the headings of its `ITEM_COLUMNS`, `recognises(download)`, and
`read(download, request, reports)`, which adds what the file reports and returns how many rows had a wanted item and
year. `pipeline.py` does the rest.
"""
