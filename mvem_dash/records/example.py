"""A simulated anemometer file, for those who have none."""

import numpy as np

from mvem_dash.series import Floats

_RATE = 20  # Hz
_ROWS = 30 * 60 * _RATE
_START = np.datetime64("2024-06-01T12:00:00", "ms")
_MEANS = (3.0, -0.5, 0.0)  # m/s
_DEVIATIONS = (1.0, 0.8, 0.5)  # m/s
_INTEGRAL_TIMES = (6.0, 5.0, 2.0)  # s
_HEADER = (
    '"TOA5","Simulated, not measured","mvem-dash","0","","","0","simulated_sonic"',
    '"TIMESTAMP","RECORD","Ux","Uy","Uz","diag_csat"',
    '"TS","RN","m/s","m/s","m/s",""',
    '"","","Smp","Smp","Smp","Smp"',
)


def anemometer_file(seed: int = 1) -> bytes:
    """Half an hour of a sonic at 20 Hz as a Campbell TOA5 file, with a few spikes and NANs."""
    rng = np.random.default_rng(seed)
    u, v, w = (
        mean + deviation * _turbulence(rng, integral_time)
        for mean, deviation, integral_time in zip(_MEANS, _DEVIATIONS, _INTEGRAL_TIMES, strict=True)
    )
    spikes, dropouts = rng.choice(_ROWS, (2, 4), replace=False)
    u[spikes] += 12
    u[dropouts] = v[dropouts] = w[dropouts] = np.nan
    stamps = np.datetime_as_string(_START + np.arange(1, _ROWS + 1) * (1000 // _RATE))
    rows = (
        f'"{stamp.replace("T", " ").rstrip("0").rstrip(".")}",{i},{ux:.4f},{uy:.4f},{uz:.4f},0'
        for i, (stamp, ux, uy, uz) in enumerate(zip(stamps.tolist(), u, v, w, strict=True))
    )
    return "\r\n".join([*_HEADER, *rows, ""]).replace("nan", '"NAN"').encode()


def _turbulence(rng: np.random.Generator, integral_time: float) -> Floats:
    """Gaussian noise of unit variance with von Kármán's spectrum, which ends in a −5/3 slope."""
    frequency = np.fft.rfftfreq(_ROWS, 1 / _RATE)
    amplitude = (1 + 70.8 * (frequency * integral_time) ** 2) ** (-5 / 12)
    noise = np.fft.irfft(amplitude * np.fft.rfft(rng.standard_normal(_ROWS)))
    return (noise - noise.mean()) / noise.std()
