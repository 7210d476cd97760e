"""The figures, tables and computed prose of the reports."""
