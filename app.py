"""For `panel serve app.py`."""

from mvem_dash.dashboard import Dashboard

Dashboard().servable()
