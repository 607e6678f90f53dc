"""Signs that columns, though read as written, are not what they were taken for."""

from collections.abc import Iterator, Sequence

import numpy as np

from mvem_dash.errors import Notice
from mvem_dash.records.columns import units, vocabulary
from mvem_dash.records.columns.scaling import Scaling
from mvem_dash.records.table import Column
from mvem_dash.records.time.timeline import Timeline
from mvem_dash.series import Floats

_LONGEST_SAMPLE = 0.5  # s: a mean over less time is as good as a sample
_FASTEST_LIKELY_FLOW = 15.0  # m/s, as the median of a record that does not state its unit
_SLOWEST_TURBULENCE_RATE = 0.2  # Hz
_FASTEST_LIKELY_UPDRAUGHT = 0.5  # m/s, as the median size of w


def about_velocities(
    data: Sequence[Floats], names: Sequence[str], scale: Scaling, timeline: Timeline
) -> Iterator[Notice]:
    sample = np.abs([column[:: len(column) // 2000 + 1] for column in data])
    sample = sample[:, np.isfinite(sample).all(axis=0)]
    if sample.size:
        speed, sizes = np.median(sample.max(axis=0)), np.median(sample, axis=1)
        if scale.stated is None and speed > _FASTEST_LIKELY_FLOW:
            yield Notice(
                "units_assumed",
                f"The file states no unit, so its velocities are read as m/s, but they are near "
                f"{speed:.3g}. If they are cm/s or mm/s, set ⟦units⟧.",
            )
        elif len(data) == 3 and sizes[2] > max(_FASTEST_LIKELY_UPDRAUGHT, 1.5 * sizes.min()):
            yield Notice(
                "vertical_assumed",
                f"The third velocity ({names[2]}) is taken as the vertical one, which has a "
                f"tighter range limit, but it is typically {sizes[2]:.2g} m/s against "
                f"{sizes.min():.2g} for {names[int(sizes.argmin())]}. If that is the vertical one, "
                "put it last in ⟦velocity⟧.",
            )
    if timeline.clock.rate < _SLOWEST_TURBULENCE_RATE:
        yield Notice(
            "slow_velocities",
            f"The velocities are {1 / timeline.clock.rate:.6g} s apart, too far to show "
            "turbulence. If they are means, set ⟦value⟧ to a column of TKE.",
        )


def about_value(column: Column) -> Iterator[Notice]:
    component = vocabulary.component(column)
    if units.is_voltage(vocabulary.unit_of(column)):
        what, remedy = "a voltage", "Convert it with the probe's calibration first."
    elif component and component.statistic == "deviation":
        what, remedy = "a standard deviation", "Set ⟦value⟧ to those of u, v and w: A,B,C."
    else:
        return
    message = f"Column {column.name!r} is {what}, so θ fitted to it is no forcing of TKE. {remedy}"
    yield Notice("not_an_energy", message)


def about_averages(columns: Sequence[Column], timeline: Timeline) -> Iterator[Notice]:
    step = 1 / timeline.clock.rate
    if _LONGEST_SAMPLE <= step <= 1 / _SLOWEST_TURBULENCE_RATE and all(
        map(vocabulary.is_average, columns)
    ):
        yield Notice(
            "averaged_velocities",
            f"The file says that its velocities are means over {step:.3g} s, so the energy of "
            "faster eddies is not in them. Give the raw record, or set ⟦value⟧ to a column of TKE.",
        )
