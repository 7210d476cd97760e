"""Tables of places: delimited text, workbooks and JSON records."""
