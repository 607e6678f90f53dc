"""The estimate of a typed equation's parameters."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from mvem_dash.inference.em import Step
from mvem_dash.inference.intervals import Uncertainty
from mvem_dash.inference.row import Parameter
from mvem_dash.series import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Vector:
    """`iterates` has a row for each step from 0, and a column for each of the `names`."""

    names: tuple[str, ...]
    iterates: Floats
    log_likelihood: float
    uncertainty: Uncertainty | None = None

    @property
    def aic(self) -> float | None:
        """Akaike's criterion. Of two equations on one record, the lower value is the better."""
        aic = 2 * (len(self.names) - float(self.log_likelihood))
        return aic if math.isfinite(aic) else None

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: self._parameter(i) for i, name in enumerate(self.names)}

    def about(self, name: str) -> dict[str, Any]:
        """The fields of a result whose `theta` is the parameter `name`."""
        own, column = self.parameters[name], self.iterates[:, self.names.index(name)]
        moves = enumerate(pairwise(column.tolist()), 1)
        return {
            "symbol": name,
            "theta": own["estimate"],
            "interval": own["interval"],
            "standard_error": own["standard_error"],
            "steps": tuple(Step.between(k, *move) for k, move in moves),
        }

    def _parameter(self, i: int) -> Parameter:
        """The interval of the EM's limit is stretched to hold an estimate that stopped short."""
        estimate, spread = float(self.iterates[-1, i]), self.uncertainty
        if spread is None or not math.isfinite(error := float(spread.standard_error[i])):
            return Parameter(estimate=estimate, standard_error=None, interval=None)
        interval = (min(float(spread.low[i]), estimate), max(float(spread.high[i]), estimate))
        return Parameter(estimate=estimate, standard_error=error, interval=interval)
