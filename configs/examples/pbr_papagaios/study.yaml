# Performance-based rates on CEMIG's Papagaios network, beside the fines of 2000.
# Data and contracts: A. C. R. Guimarães, MSc thesis, UNIFEI, 2006, chapter 5 and tables B.1 to B.3.
study: distribution
title: {en: "Performance-based rates on Papagaios", pt: "Tarifação por desempenho em Papagaios"}
network: network/
ties: ideal
restoration: race
simulation: {years: 300000, seed: 1}
contracts:
  - &pbr
    name: pbr1
    rule: pbr1
    standards: &standards {fic: 18, dic: 24, dmic: 9}
    dead_band: [0.3, 0.2]
    bonus_factor: 1
    penalty_factor: 10
    price_per_kwh: 0.20
    dmic_basis: per_interruption   # the thesis's; try annual_maximum
  - {<<: *pbr, name: pbr2, rule: pbr2}
  - {name: fines, rule: penalty_2000, standards: *standards, price_per_kwh: 0.20}
assumptions:
  - en: Sources, switches and the energy price are inferred from the published results.
    pt: Fontes, chaves e o preço da energia foram inferidos dos resultados publicados.
