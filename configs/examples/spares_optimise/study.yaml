# The cheapest purchase plan for 177 ageing transformers. The life data are a calibrated stand-in: see assumptions.
# Data: K. G. Machado, "Otimização de Estoques de Transformadores em Sistemas de Potência via Simulação
# Monte Carlo Cronológica e Técnicas Metaheurísticas", doctoral thesis, UNIFEI, 2014, chapters 4 and 5.
study: spares
title:
  en: "Best purchase plan for 177 ageing transformers (stand-in life data)"
  pt: "Melhor plano de compra para 177 transformadores envelhecidos (dados de vida substitutos)"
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
optimise: {max_first_year: 4, max_per_year: 2, max_total: 10}     # add method: es or de for an evolutionary search
simulation: {seed: 1}     # the shortlist is confirmed to a beta of 0.03
assumptions:
  - en: The life data are a calibrated stand-in, not CEMIG’s. The source prints 27 of the 177 installation years and fragments of six histograms; the rest, and which ten positions need a mobile substation, were fitted to its results.
    pt: Os dados de vida são um substituto calibrado, e não os da CEMIG. A referência traz 27 dos 177 anos de instalação e trechos de seis histogramas; o resto, e quais dez posições precisam de subestação móvel, foi ajustado aos seus resultados.
