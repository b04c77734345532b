# Cases 1, 2, 4 and 5 of the thesis with the AC network, as it solved them. The base is case 2. It takes minutes.
study: composite
title: {en: "MRTS with its AC network", pt: "MRTS com sua rede CA"}
system: system/
network_model: ac
load: {file: load_curves.csv, column: week51_pu}
methods: [sequential]
simulation: {beta: 0.015, seed: 1}
scenarios:
  case 1: {load.column: constant_peak}
  case 4: {load.column: week25_pu}
  case 5: {load.areas: {2: annual_pu}}
  case 4 without remedies:
    load.column: week25_pu
    ac: {switch_shunts: false, move_taps: false}
    simulation.indices: [lolp, lolf]
