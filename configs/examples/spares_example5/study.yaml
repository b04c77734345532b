# A worked example: five transformers that share two spares.
# Data: K. G. Machado, "Otimização de Estoques de Transformadores em Sistemas de Potência via Simulação
# Monte Carlo Cronológica e Técnicas Metaheurísticas", doctoral thesis, UNIFEI, 2014, examples 1 to 3.
study: spares
title: {en: "Five transformers with two spares", pt: "Cinco transformadores com duas reservas"}
field_units: 5
failure_rate: 0.2
rating_mva: 16
power_factor: 0.85
loading_factor: 0.7
lead_time: {law: exponential, mean_months: 12}
initial_stock: 2     # the source gives no unit price, so no stock is the cheapest and the report quotes this one
stocks: [0, 1, 2, 3, 4, 5, 6, 7, 8]
mission_years: 1
energy_price: 600
interruption_cost: 1500
simulation: {seed: 1}
