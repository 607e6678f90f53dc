"""Does the model fit this record? The checks, and the verdict that they add up to."""

from mvem_dash.inference.diagnostics.verdict import Assessment, assess

__all__ = ["Assessment", "assess"]
