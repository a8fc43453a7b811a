"""Writing: records to the terminal, workbooks, the report and other programs."""
