"""Models with data to fit: real measurements, and classic models on simulated ones.

measurements.json names the source of each data set. A best known sum of squares is NIST's certified
one, or else the lowest that SciPy's `least_squares` found from the truth or from random starts.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy import cos, exp, pi, sin

from hs_core import problems

MEASUREMENTS = json.loads(Path(__file__).with_name("measurements.json").read_text())


@dataclass(frozen=True)
class Fit:
    residuals: Callable[[np.ndarray], np.ndarray]
    bounds: list[tuple[float, float]]
    optimum: float


def _cubic_ratio(x, a, b, c, d, e, f, g):
    return (a + x * (b + x * (c + x * d))) / (1 + x * (e + x * (f + x * g)))


def _cycles(x, mean, a, b, first, c, d, second, e, f):
    waves = ((12, a, b), (first, c, d), (second, e, f))
    return mean + sum(u * cos(2 * pi * x / p) + v * sin(2 * pi * x / p) for p, u, v in waves)


def _bells(x, *p):
    height, centre, width = np.reshape(p, (-1, 3)).T
    return exp(-(((x[:, None] - centre) / width) ** 2)) @ height


NIST = {
    "Bennett5": lambda x, a, b, c: a * (b + x) ** (-1 / c),
    "BoxBOD": lambda x, a, b: a * (1 - exp(-b * x)),
    "ENSO": _cycles,
    "Eckerle4": lambda x, a, b, c: a / b * exp(-0.5 * ((x - c) / b) ** 2),
    "Gauss3": lambda x, a, b, *p: a * exp(-b * x) + _bells(x, *p),
    "Hahn1": _cubic_ratio,
    "Lanczos3": lambda x, a, b, c, d, e, f: a * exp(-b * x) + c * exp(-d * x) + e * exp(-f * x),
    "MGH09": lambda x, a, b, c, d: a * (x * x + x * b) / (x * x + x * c + d),
    "MGH10": lambda x, a, b, c: a * exp(b / (x + c)),
    "MGH17": lambda x, a, b, c, d, e: a + b * exp(-x * d) + c * exp(-x * e),
    "Misra1a": lambda x, a, b: a * (1 - exp(-b * x)),
    "Rat43": lambda x, a, b, c, d: a / (1 + exp(b - c * x)) ** (1 / d),
    "Thurber": _cubic_ratio,
}


def data(name):
    return np.array(MEASUREMENTS[name]["x"]), np.array(MEASUREMENTS[name]["y"])


def _measured(name, model, bounds, optimum):
    x, y = data(name)
    return Fit(lambda p: (model(x, *p) - y).ravel(), bounds, optimum)


def _nist(name, bounds):
    return _measured(name, NIST[name], bounds, MEASUREMENTS[name]["optimum"])


def _simulated(model, x, truth, noise, bounds, optimum):
    y = model(x, *truth)
    y = y + np.random.default_rng(len(truth)).normal(0, noise, y.shape)
    return Fit(lambda p: model(x, *p) - y, bounds, optimum)


def _catalogued(problem, optimum):
    return Fit(problem.residuals, list(map(tuple, problem.bounds.tolist())), optimum)


def _solar_cell(diodes, optimum):
    """The measured current stands on both sides of the equation, as is usual for this data set."""
    volts, amperes = data("RTC France")
    thermal = 1.3806503e-23 * 306.15 / 1.60217646e-19

    def residuals(p):
        inner = volts + amperes * p[1]
        dark = np.expm1(inner[:, None] / (p[4::2] * thermal)) @ p[3::2] * 1e-6
        return p[0] - dark - inner / p[2] - amperes

    return Fit(residuals, [(0, 1), (0, 0.5), (0, 100), *[(0, 1), (1, 2)] * diodes], optimum)


def _osborne(x, a, b, *p):
    height, centre, sharpness = np.reshape(p, (-1, 3)).T
    return a * exp(-b * x) + exp(-sharpness * (x[:, None] - centre) ** 2) @ height


def _pinene(minutes, a, b, c, d, e):
    from scipy.linalg import expm

    rates = np.zeros((5, 5))
    rates[[1, 2, 3, 4, 2], [0, 0, 2, 2, 4]] = a, b, c, d, e
    rates -= np.diag(rates.sum(axis=0))
    return 100 * expm(minutes[:, None, None] * rates)[:, :, 0]


def _predators(years, *p):
    """Lotka and Volterra's equations, by the midpoint rule with ten steps a year."""
    birth, eaten, death, fed, hares, lynxes = map(float, p)
    counts = []
    for _ in years:
        counts.append((hares, lynxes))
        for _ in range(10):
            h = hares * (1 + 0.05 * (birth - eaten * lynxes))
            k = lynxes * (1 + 0.05 * (fed * hares - death))
            hares += 0.1 * h * (birth - eaten * k)
            lynxes += 0.1 * k * (fed * h - death)
    return np.transpose(counts)


def _damped_waves(t, *p):
    height, decay, frequency, phase = np.reshape(p, (-1, 4)).T
    return (exp(-decay * t[:, None]) * cos(frequency * t[:, None] + phase)) @ height


def _sines(t, *p):
    height, frequency, phase = np.reshape(p, (-1, 3)).T
    return sin(frequency * t[:, None] + phase) @ height


def _lorentzians(x, base, slope, *p):
    height, centre, width = np.reshape(p, (-1, 3)).T
    return base + slope * x + 1 / (1 + ((x[:, None] - centre) / width) ** 2) @ height


def _impedance(omega, series, *p):
    """A battery's resistor and two depressed arcs, with time constants as powers of ten."""
    resistance, tau, power = np.reshape(p, (-1, 3)).T
    z = series + 1 / (1 + (1j * omega[:, None] * 10**tau) ** power) @ resistance
    return np.concatenate((z.real, z.imag))


def _orbit(t, period, speed, eccentricity, angle, phase, drift):
    """A star's radial velocity, with Kepler's equation solved by Newton's method."""
    anomaly = mean = 2 * pi * (t / period + phase)
    for _ in range(6):
        anomaly = anomaly - (anomaly - eccentricity * sin(anomaly) - mean) / (
            1 - eccentricity * cos(anomaly)
        )
    true = 2 * np.arctan(((1 + eccentricity) / (1 - eccentricity)) ** 0.5 * np.tan(anomaly / 2))
    return drift + speed * (cos(true + angle) + eccentricity * cos(angle))


def _chirp(t, height, frequency, sweep, phase, offset):
    return offset + height * sin((frequency + sweep * t) * t + phase)


_TIMES = np.linspace(0, 10, 200)
_NIGHTS = np.sort(np.random.default_rng(0).uniform(0, 200, 60))
_WAVE = [(0, 5), (0, 2), (0, 20), (-pi, pi)]
_SIX_PEAKS = (3, 1.2, 0.3, 1.5, 2.6, 0.5, 4, 4.4, 0.25, 2, 5.2, 0.4, 1, 7, 0.6, 2.5, 8.8, 0.2)
_FOUR_LINES = (0.5, 0.05, 4, 2, 0.15, 2, 4.6, 0.3, 3, 5.5, 0.2, 1, 8.2, 0.25)

TUNED = {
    "muskingum": _catalogued(problems.get("engineering/muskingum"), 36.767888456426),
    "double-diode": _solar_cell(2, 2.509718858e-05),
    "MGH09": _nist("MGH09", [(-5, 5)] * 4),
    "MGH10": _nist("MGH10", [(0, 1), (0, 2e4), (0, 1000)]),
    "MGH17": _nist("MGH17", [(0, 2), (0, 5), (-5, 0), (0, 1), (0, 1)]),
    "Thurber": _nist("Thurber", [(0, 3000)] * 2 + [(0, 1000), (0, 200), (0, 2), (0, 1), (0, 0.2)]),
    "ENSO": _nist("ENSO", [(0, 20), (-5, 5), (-5, 5), *[(13, 100), (-5, 5), (-5, 5)] * 2]),
    "osborne-2": _measured(
        "Osborne 2", _osborne, [(0, 3), (0, 3), *[(0, 3), (0, 7), (0, 10)] * 3], 0.04013773629
    ),
    "lotka-volterra": _measured(
        "hares and lynxes", _predators, [(0, 3), (0, 0.2)] * 2 + [(1, 60)] * 2, 591.4284549
    ),
    "damped-wave": _simulated(_damped_waves, _TIMES, (2, 0.3, 9.3, 0.5), 0.1, _WAVE, 1.966309708),
    "three-sines": _simulated(
        _sines,
        _TIMES,
        (2, 2.1, 0.4, 1, 5.7, -2, 0.6, 11.3, 1),
        0.2,
        [(0, 3), (0, 15), (-pi, pi)] * 3,
        7.746255204,
    ),
    "six-peaks": _simulated(
        _bells, _TIMES, _SIX_PEAKS, 0.05, [(0, 5), (0, 10), (0.05, 2)] * 6, 0.4809823044
    ),
}
UNTUNED = {
    "single-diode": _solar_cell(1, 2.527821774e-05),
    "camera": _catalogued(problems.get("camera", points=50, noise=0.02, seed=1), 0.02892841969),
    "alpha-pinene": _measured("alpha-pinene", _pinene, [(0, 0.01)] * 5, 19.87216694),
    "Bennett5": _nist("Bennett5", [(-5000, 0), (0, 100), (0.1, 2)]),
    "Eckerle4": _nist("Eckerle4", [(0, 20), (0.1, 20), (300, 600)]),
    "Rat43": _nist("Rat43", [(0, 1000), (0, 20), (0, 5), (0.1, 10)]),
    "Lanczos3": _nist("Lanczos3", [(0, 10)] * 6),
    "Hahn1": _nist(
        "Hahn1",
        [(-10, 10), (-1, 1), (-0.1, 0.1), (-1e-4, 1e-4), (-0.1, 0.1), (-0.01, 0.01), (-1e-5, 1e-5)],
    ),
    "Gauss3": _nist("Gauss3", [(0, 200), (0, 0.1), *[(0, 200), (0, 250), (1, 100)] * 2]),
    "impedance": _simulated(
        _impedance,
        np.logspace(-2, 5, 50),
        (0.02, 0.015, -3, 0.85, 0.04, -0.5, 0.7),
        3e-4,
        [(0, 0.1), *[(0, 0.2), (-6, 3), (0.3, 1)] * 2],
        6.190249462e-06,
    ),
    "orbit": _simulated(
        _orbit,
        _NIGHTS,
        (23.7, 40, 0.35, 1, 0.3, 5),
        4,
        [(5, 100), (0, 100), (0, 0.8), (-pi, pi), (0, 1), (-50, 50)],
        895.6377707,
    ),
    "chirp": _simulated(
        _chirp,
        _TIMES,
        (1.5, 3.2, 0.45, 1, 0.3),
        0.2,
        [(0, 3), (0, 10), (0, 1), (-pi, pi), (-1, 1)],
        7.253206913,
    ),
    "two-damped-waves": _simulated(
        _damped_waves, _TIMES, (3, 0.4, 4.2, 1, 1.5, 0.15, 13.6, -2), 0.1, _WAVE * 2, 2.045365914
    ),
    "four-lines": _simulated(
        _lorentzians,
        _TIMES,
        _FOUR_LINES,
        0.05,
        [(-2, 2), (-1, 1), *[(0, 6), (0, 10), (0.02, 2)] * 4],
        0.4539632689,
    ),
}
