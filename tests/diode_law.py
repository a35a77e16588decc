"""A diode's current in closed form, against which the solver and the analysis are tested."""

import math

from scipy.special import wrightomega

from benchctl.models.materials import thermal_voltage


def diode_current(voltage, temperature, i_s, ideality, r_s):
    e_fold = ideality * thermal_voltage(temperature)
    omega = wrightomega(math.log(i_s * r_s / e_fold) + (voltage + i_s * r_s) / e_fold)
    return e_fold / r_s * omega - i_s
