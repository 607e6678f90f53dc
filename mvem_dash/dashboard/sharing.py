"""Handing a result on: the path and the iterates as CSV."""

import panel as pn

from mvem_dash.dashboard import ui
from mvem_dash.dashboard.session import Session
from mvem_dash.export import csv_text
from mvem_dash.series_csv import series_csv


class ShareCard(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._card = ui.card(
            ui.html("<h2>Take it with you</h2>"),
            ui.row(
                ui.button("Path (CSV)", self._save_path, icon="download"),
                ui.button("Iterates (CSV)", self._save_iterates, icon="download"),
            ),
        )

    def __panel__(self) -> pn.Column:
        return self._card

    def _save_path(self) -> None:
        if outcome := self._session.outcome:

            def make() -> bytes:
                content = series_csv(outcome.fit.source)
                if outcome.truth:
                    self._session.remember_path(content, outcome.truth)
                return content

            self._session.save("path.csv", make)

    def _save_iterates(self) -> None:
        if outcome := self._session.outcome:
            rows = enumerate(outcome.fit.iterates)
            self._session.save("iterates.csv", lambda: csv_text(["k", "theta"], rows))
