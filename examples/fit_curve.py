"""Fit a diode model to a solar cell's measured current, and draw the data, the fit and its band.

Needs Matplotlib. The data are Easwarakhanthan et al.'s (1986), of a silicon cell at 33 C.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import wrightomega

from hs_adapters.scipy import curve_fit

# fmt: off
VOLTS = [
    -0.2057, -0.1291, -0.0588, 0.0057, 0.0646, 0.1185, 0.1678, 0.2132, 0.2545, 0.2924, 0.3269,
    0.3585, 0.3873, 0.4137, 0.4373, 0.459, 0.4784, 0.496, 0.5119, 0.5265, 0.5398, 0.5521,
    0.5633, 0.5736, 0.5833, 0.59,
]
AMPERES = [
    0.764, 0.762, 0.7605, 0.7605, 0.76, 0.759, 0.757, 0.757, 0.7555, 0.754, 0.7505, 0.7465,
    0.7385, 0.728, 0.7065, 0.6755, 0.632, 0.573, 0.499, 0.413, 0.3165, 0.212, 0.1035, -0.01,
    -0.123, -0.21,
]
# fmt: on
THERMAL_VOLTS = 0.026382
NAMES = ["light current (A)", "dark current (uA)", "series (ohm)", "shunt (ohm)", "ideality"]


def current(volts, light, dark, series, shunt, ideality):
    """The diode equation, solved for the current."""
    dark, scale = dark * 1e-6, ideality * THERMAL_VOLTS
    share = shunt / (shunt + series)
    exponent = share * (series * (light + dark) + volts) / scale
    omega = wrightomega(np.log(share * series * dark / scale) + exponent)
    return share * (light + dark - volts / shunt) - scale / series * omega


popt, pcov = curve_fit(current, VOLTS, AMPERES, bounds=([0, 0, 0, 0, 1], [1, 1, 0.5, 100, 2]))
for name, value, error in zip(NAMES, popt, np.sqrt(pcov.diagonal()), strict=True):
    print(f"{name:18} {value:9.4f} +- {error:.4f}")

# The covariance, carried through the model's slopes, gives the curve's own error.
grid = np.linspace(min(VOLTS), max(VOLTS), 200)
slopes = np.array([current(grid, *(popt + step)) for step in np.diag(1e-6 * popt)])
slopes = (slopes - current(grid, *popt)) / (1e-6 * popt[:, None])
band = 1.96 * np.sqrt(np.einsum("ix,ij,jx->x", slopes, pcov, slopes))

figure = Figure(figsize=(7, 5), layout="constrained")
top, bottom = figure.subplots(2, sharex=True)
top.plot(VOLTS, AMPERES, "ko", label="Measured")
top.plot(grid, current(grid, *popt), label="Fit")
top.set(ylabel="Current (A)")
top.legend()
bottom.fill_between(grid, -1e3 * band, 1e3 * band, alpha=0.3, label="95% band of the fit")
bottom.plot(VOLTS, 1e3 * (AMPERES - current(np.array(VOLTS), *popt)), "ko")
bottom.set(xlabel="Voltage (V)", ylabel="Less the fit (mA)")
bottom.legend()
figure.savefig("fit.png", dpi=110)
