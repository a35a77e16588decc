# Written by 'benchctl fit' from
#   a38_curves.h5, begun 2026-12-21 18:54 UTC
# SIMULATED: a38_curves.h5 came from the twin, not from a real device.
# Name this file as a recipe's 'model'. It may be edited.
device_file: 1  # the version of the format
description: "A38, fitted with Hamieh's two-channel JFET"
kind: jfet
ratings:  # Not measured. They limit every run, so check them against the datasheet.
  v_ds: 1200 V
  i_d: 10 A
  i_d_pulsed: 35 A
  v_gs: [-28 V, 2 V]
  i_g: 50 mA
  temperature: 300 degC
v_gs_off: -23 V
equations: hamieh
parameters:  # One with no comment is not fitted: it is that of a typical part.
  r_thermal: 0.004166667 K/W
  c_thermal: 120 J/K
  max_pulse_energy: 4.2 kJ
  l_series: 0 H
  c_parasitic: 0 F
  v_threshold: -15.99715 V  # fitted +/- 3.1 mV
  v_breakdown: 1440 V  # held: to fit it, measure blocking, up to breakdown
  width: 0.3304633 m  # fitted +/- 0.00057 m
  r_source: 70.13214 mohm  # fitted +/- 140 uohm
  r_drift: 149.8965 mohm  # fitted +/- 110 uohm
  channel_exponent: 1.697443  # fitted +/- 0.0024
  drift_exponent: 2.60092  # fitted +/- 0.0075
  c_oxide: 599.8963 pF  # fitted +/- 1.3 pF
  ageing_amplitude: 0.07
  ageing_time: 30600 s
