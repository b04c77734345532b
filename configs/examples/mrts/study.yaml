# RTS-79 with 10 % more load and week 51 repeated all year: case 2 of the thesis "Load modeling for reliability
# evaluation of composite generation and transmission systems", whose appendix gives the data. See the rts79 example
# for the origin of the network. Its case 5 is --set 'load.areas={2: annual_pu}' --set load_model=hourly.
study: composite
title: {en: "MRTS: load models compared", pt: "MRTS: comparação de modelos de carga"}
system: system/
network_model: dc
load: {file: load_curves.csv, column: week51_pu}
loss_allowance_mw: 46.1        # generation less load in the thesis's AC base case
load_model: [m1, m2, m3, clustered, no_transitions]
clusters: 10
methods: [non_sequential, pseudo_chronological, sequential]
simulation: {beta: 0.01, seed: 1}
