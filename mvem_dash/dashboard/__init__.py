"""The page: Param controls, the pipeline they feed, and the views that draw its outcome."""

from mvem_dash.dashboard.page import Dashboard

__all__ = ["Dashboard"]
