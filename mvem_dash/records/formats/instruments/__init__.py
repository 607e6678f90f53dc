"""Delimited text as instruments write it, with one module per maker."""

from mvem_dash.records.formats.instruments import campbell, licor, nek, nortek, openfoam

# The first that recognises a table interprets it.
DIALECTS = (campbell.TOA5, licor.LICOR, openfoam.OPENFOAM, nek.NEK5000, nortek.NORTEK)
