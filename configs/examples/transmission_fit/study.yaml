# From an outage log to laws, risk and maintenance. The log is synthetic: it was drawn from the laws in true_laws.csv.
study: transmission
title: {en: "Fitting a synthetic outage log", pt: "Ajuste de um histórico sintético de desligamentos"}
assets: assets.csv
history:
  outages: synthetic_outages.csv
  start: 2006-01-01
  end: 2025-12-31
  exempt_causes: [wildfire]   # besides those that the rule always exempts, such as force_majeure
  min_values: 5
  bootstrap: 200
rule: {preset: contract_2001}
alternatives: alternatives.csv
risk:
  thresholds_pct: [5, 6, 7, 8]
simulation: {years: 100000, seed: 1}
assumptions:
  - en: The outage log is synthetic. The costs and effects of the maintenance alternatives are invented.
    pt: O histórico de desligamentos é sintético. Os custos e efeitos das alternativas de manutenção são inventados.
