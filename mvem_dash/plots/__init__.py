"""Results → figures, for the dashboard and the report alike. Nothing here imports Panel."""
