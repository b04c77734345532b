# The same fleet over five years, with eight spares bought at the start.
# Data: K. G. Machado, "Otimização de Estoques de Transformadores em Sistemas de Potência via Simulação
# Monte Carlo Cronológica e Técnicas Metaheurísticas", doctoral thesis, UNIFEI, 2014, figures 3.1 and 3.2.
study: spares
title: {en: "Eight spares for 176 transformers, 2013 to 2017", pt: "Oito reservas para 176 transformadores, 2013 a 2017"}
field_units: 176
failure_rate: 0.0135
load_per_unit_mw: 12.7
lead_time: {law: uniform, min_months: 11, max_months: 13}
first_year: 2013
plans: [[8, 0, 0, 0, 0]]
unit_price: 1700000
discount_rate: 0.16     # the thesis states 0.12, but its figures need 0.16
amortisation_months: 480
energy_price: 204.6
interruption_cost: 1500
simulation: {seed: 1}
