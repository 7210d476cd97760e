"""What the reports show: their figures, tables and computed prose. `scakit.reports` runs them."""

from scakit.views.exhibits.numbered import Exhibits

__all__ = ["Exhibits"]
