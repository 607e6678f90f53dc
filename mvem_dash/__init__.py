"""Estimate the forcing θ of a McKean–Vlasov diffusion from one observed path."""

from mvem_dash.errors import InputError
from mvem_dash.model import Model, simulate
from mvem_dash.series import Series

__all__ = ["InputError", "Model", "Series", "simulate"]
