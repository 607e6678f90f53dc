"""Serving the page: to this machine alone unless asked, or to a room."""
