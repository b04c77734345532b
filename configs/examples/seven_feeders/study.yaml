# Eleven works on the seven feeders of an AES Sul substation: what they cost, and which to do first.
# Data: L. D. Marques, "Metodologia para análise da confiabilidade no planejamento de sistemas de distribuição
# utilizando matrizes lógico-estruturais", MSc dissertation, UFSM, 2016, tables 24 to 29.
study: planning
title: {en: "Works on a set of seven feeders (AES Sul)", pt: "Obras em um conjunto de sete alimentadores (AES Sul)"}
works: works.csv
unit_costs: unit_costs.csv
feeder_indices: feeder_indices.csv   # the feeders themselves are not published
history: {file: failure_counts.csv, restore_times: restore_times.csv}
budget: 184000
ranking:
  weights: {saidi_gain_per_million: 0.5, saifi_gain_per_million: 0.3, saidi_gain_pct: 0.2}
load_survey:
  - {name: example, population: 1000, cv: 0.5, error: 0.2}
assumptions:
  - en: The unit costs are inferred from the published costs and lengths. The weights and the load survey are assumed.
    pt: Os custos modulares foram inferidos dos custos e extensões publicados. Os pesos e a campanha de medição são supostos.
