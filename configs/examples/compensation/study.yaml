# Today's Brazilian compensation on CEMIG's Papagaios network, with seasons, storms and planned outages.
# Network: A. C. R. Guimarães, MSc thesis, UNIFEI, 2006, tables B.1 to B.3. All the rest is made up.
study: distribution
title: {en: "Compensation to customers on Papagaios", pt: "Compensação aos clientes em Papagaios"}
network: network/
ties: ideal
restoration: race
methods: [monte_carlo]
simulation: {years: 50000, seed: 1}
seasons: [1.6, 1.4, 1.2, 0.8, 0.6, 0.5, 0.5, 0.6, 0.9, 1.1, 1.3, 1.5]
storms: {per_year: 4, duration_h: 6, rate_factor: 30, repair_factor: 4, switching_factor: 3, emergency_share: 0.1}
planned_outages:
  - {kind: line, per_year: 0.2, duration_h: 4}
contracts:
  - name: prodist
    rule: compensation
    rule_set: prodist_2025
    voltage_class: lv          # these three hold wherever customers.csv is silent
    area: urban
    vrc: 50
    customers: customers.csv
    sets:
      - {name: town, feeders: [1, 2], dec: 22, fec: 28}
      - {name: country, feeders: [3, 4], dec: 26, fec: 28}
    q_component: {parcel_b: 9000000, dec: [[15, -1], [20, 0], [30, 2]]}
assumptions:
  - en: Seasons, storms, planned outages, customer classes, VRC, the sets' limits and the Q curve are assumed, not CEMIG's.
    pt: Estações, tempestades, desligamentos, classes de clientes, VRC, limites dos conjuntos e a curva de Q são supostos, não da CEMIG.
  - en: Sources and switches are inferred from the published results.
    pt: Fontes e chaves foram inferidas dos resultados publicados.
