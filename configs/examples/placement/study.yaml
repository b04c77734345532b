# Where should one budget go on the four feeders of CEMIG's Papagaios network?
# Network: A. C. R. Guimarães, MSc thesis, UNIFEI, 2006, tables B.1 to B.3. All the rest is made up.
study: planning
title: {en: "The best works for Papagaios (CEMIG)", pt: "As melhores obras para Papagaios (CEMIG)"}
network: network/
switching: device
device_times: {remote_h: 0.067}
budget: 600000
optimise:
  objective: saidi            # or saifi, ens or npv
  max_in_series: 3
  ties:
    - {bus: Nd18_PT9, length_km: 1.5, spare_capacity_kw: 1500}   # to a neighbour outside the model
catalogue:
  - {name: recloser, kind: recloser, cost: 90000, remote_control: true, upkeep: 0.02}
  - {name: switch, kind: switch, cost: 8000}
  - {name: fuse, kind: fuse, cost: 3000, max_load_kw: 300}
  - {name: tie, kind: tie, cost: 8000, cost_per_km: 65000}
  - {name: automation, kind: automation, cost: 45000, upkeep: 0.02}
  - {name: open_point, kind: open_point, cost: 2000}
economics: {discount_rate: 0.08, years: 15, per_usd: 5}
assumptions:
  - en: The costs, the remote switching time, the candidate tie and the exchange rate are assumed. Sources and switches are inferred from the published results.
    pt: Os custos, o tempo de telecomando, a interligação candidata e o câmbio são supostos. Fontes e chaves foram inferidas dos resultados publicados.
  - en: Interruption costs are from an Ontario Hydro survey, not from CEMIG's customers.
    pt: Os custos de interrupção são de uma pesquisa da Ontario Hydro, não dos clientes da CEMIG.
