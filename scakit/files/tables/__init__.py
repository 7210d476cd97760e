"""From rows of cells to places. Text, workbooks, JSON and DataFrames all arrive as a `table.Table`.

`sheets` chooses the table, and tells a matrix (`squares`, `matrices`) from a list of places. In such a list,
`places` finds the data and `headers` gives each column its role, by the titles in `vocabulary`. Then
`columns` reads the positions and `rules` the rest, with `numerals` for each number.
"""
