"""Reading: cells, then tables, then a checked study; settings; scenarios; importers."""
