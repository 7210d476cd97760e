"""Small notebooks made on the spot."""

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook


def write_notebook(path, parameters, *cells):
    """A notebook with a title, a parameters cell, and then `cells`: code as text, or ready-made cells."""
    head = [
        new_markdown_cell("# A trial\n\nIt sums things up."),
        new_code_cell(parameters, metadata={"tags": ["parameters"]}),
    ]
    body = [new_code_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(new_notebook(cells=head + body, metadata={"kernelspec": kernel}), path)
    return path
