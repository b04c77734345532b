# The IEEE Reliability Test System: 24 buses, 32 units and 38 branches, with its hourly load over 8736 hours.
# Data: "IEEE Reliability Test System", IEEE Trans. PAS 98(6), 1979. The network data are (c) 1979 IEEE, under
# CC BY 4.0 in the IEEE PES Power Grid Library. The two areas are not part of the 1979 system.
study: composite
title: {en: "IEEE RTS-79 with its hourly load", pt: "IEEE RTS-79 com sua carga horária"}
system: system/
network_model: dc
load: {factors: load/}
period_h: 8736
methods: [convolution, non_sequential, sequential]
variance_reduction: [control_variate, importance_sampling]
simulation: {samples: 200000, years: 10000, seed: 1}
