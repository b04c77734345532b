# Each further recloser on a made-up feeder gains less than the one before.
# Data: L. D. Marques, "Metodologia para análise da confiabilidade no planejamento de sistemas de distribuição
# utilizando matrizes lógico-estruturais", MSc dissertation, UFSM, 2016, tables 16 to 23.
study: planning
title: {en: "Diminishing returns of sectionalising", pt: "Retornos decrescentes do seccionamento"}
network: network/
set_customers: 1000
upstream_restoration: false   # these two are the dissertation's; the defaults are true and stay_with_line
rates: follow_device
alternatives: actions.csv     # as in the published matrices, each recloser hangs from the breaker's zone
saturation:                   # the same reclosers in a true chain
  device_type: recloser
  places: [L05, L09, L11, L13]
  in_order: true
  max_in_series: 5
  min_gain_pct: 0
catalogue:
  - {name: recloser, kind: recloser, cost: 90000}
assumptions:
  - en: The rates are 0.47 and 0.31 per km and year, which the published results need; the printed table has 0.40 and 0.30. The recloser's cost is assumed.
    pt: As taxas são 0,47 e 0,31 por km e ano, como exigem os resultados publicados; a tabela impressa traz 0,40 e 0,30. O custo do religador é suposto.
  - en: The moves of sections only reproduce the published matrices, and are not proposed works.
    pt: As mudanças de trecho só reproduzem as matrizes publicadas, e não são obras propostas.
