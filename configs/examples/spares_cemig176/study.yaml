# CEMIG's 176 transformers of 138-13.8 kV and 25 MVA, with a constant failure rate: the best fixed stock.
# Data: K. G. Machado, "Otimização de Estoques de Transformadores em Sistemas de Potência via Simulação
# Monte Carlo Cronológica e Técnicas Metaheurísticas", doctoral thesis, UNIFEI, 2014, tables 2.3 to 2.7.
study: spares
title: {en: "Best stock for 176 transformers (CEMIG)", pt: "Melhor estoque para 176 transformadores (CEMIG)"}
field_units: 176
failure_rate: 0.0135
load_per_unit_mw: 12.7
lead_time: {law: exponential, mean_months: 12}
stocks: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
unit_price: 1700000
discount_rate: 0.12
amortisation_months: 480
energy_price: 204.6
interruption_cost: 1500
simulation: {seed: 1}     # with no count of years, it runs to a beta of 0.03
