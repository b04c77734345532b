# study.yaml with the source's sensitivity studies. The life data are a calibrated stand-in: see assumptions.
# Data: K. G. Machado, "Otimização de Estoques de Transformadores em Sistemas de Potência via Simulação
# Monte Carlo Cronológica e Técnicas Metaheurísticas", doctoral thesis, UNIFEI, 2014, chapter 5.
study: spares
title:
  en: "Sensitivity of the purchase plan for 177 transformers (stand-in life data)"
  pt: "Sensibilidade do plano de compra para 177 transformadores (dados de vida substitutos)"
positions: positions.csv
life_histograms: life_histograms.csv
first_year: 2013
last_year: 2022
lead_time: {law: uniform, min_months: 11, max_months: 13}
automatic_replenishment: true
mobile_connection_h: 8
unit_price: 1700000
discount_rate: 0.12
amortisation_months: 420
energy_price: 204.6
interruption_cost: 1500
optimise: {max_first_year: 4, max_per_year: 2, max_total: 10}
sensitivity:
  plans:     # the first takes the shocks, and is the one kept in every scenario
    - [4, 1, 1, 0, 0, 0, 1, 0, 0, 1]
    - [4, 1, 1, 0, 0, 1, 0, 0, 0, 0]
    - [4, 1, 0, 1, 0, 0, 1, 0, 0, 0]
  unit_price: [1300000, 1500000, 1700000, 1900000, 2100000]
  discount_rate: [0.08, 0.10, 0.12, 0.14, 0.16]
  interruption_cost: [1000, 1250, 1500, 1750, 2000]
  energy_price: [164.6, 184.6, 204.6, 224.6, 244.6]
  lead_time_months: [6, 9, 12, 15, 18]
  field_units: [157, 167, 177, 187, 197]
  shock: 0.2
  scenarios: scenarios.csv
assumptions:
  - en: The life data are a calibrated stand-in, not CEMIG’s. The source prints 27 of the 177 installation years and fragments of six histograms; the rest, and which ten positions need a mobile substation, were fitted to its results.
    pt: Os dados de vida são um substituto calibrado, e não os da CEMIG. A referência traz 27 dos 177 anos de instalação e trechos de seis histogramas; o resto, e quais dez posições precisam de subestação móvel, foi ajustado aos seus resultados.
