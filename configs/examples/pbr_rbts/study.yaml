# Performance-based rates on RBTS Bus 2, as in A. C. R. Guimarães, MSc thesis, UNIFEI, 2006, chapter 5.
# System: Allan, Billinton, Sjarief, Goel and So, IEEE Transactions on Power Systems 6(2), 1991.
# Unlike in rbts_bus2, a failed transformer is replaced in 10 h, and the lines of feeder n fail n times as often.
study: distribution
title: {en: "Performance-based rates on RBTS Bus 2", pt: "Tarifação por desempenho no RBTS Barra 2"}
network: network/
ties: ideal
restoration: race
rate_multipliers:
  - {factor: 2, kind: line, feeder: 2}
  - {factor: 3, kind: line, feeder: 3}
  - {factor: 4, kind: line, feeder: 4}
simulation: {years: 1000000, seed: 1}
contracts:
  - &pbr
    name: pbr1
    rule: pbr1
    standards: {fic: 1, dic: 6, dmic: 6}
    dead_band: [0.3, 0.2]
    bonus_factor: 1
    penalty_factor: 10
    price_per_kwh: 0.20
    dmic_basis: per_interruption
    dead_band_sweep: true
    binned_class_h: 0.2
  - {<<: *pbr, name: pbr2, rule: pbr2}
assumptions:
  - en: Fuses, switches, the busbar and the energy price are inferred from the published results.
    pt: Fusíveis, chaves, o barramento e o preço da energia foram inferidos dos resultados publicados.
