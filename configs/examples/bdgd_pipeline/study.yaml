# From a public BDGD file to a costed plan. On a file of your own:
#
#     gridrisk run bdgd_pipeline --set bdgd=FILE --out DIR
#
# bdgd/ is synthetic: two made-up feeders, and a year of made-up interruptions.
study: pipeline
title: {en: "From the BDGD to a plan of works", pt: "Da BDGD a um plano de obras"}

inputs:                  # each can be changed with --set NAME=VALUE
  bdgd: bdgd/            # a zipped geodatabase, a .gdb folder, or a folder of CSV layers
  feeders: []            # codes or names; none means all
  failure_data: null     # your own rates and times to start from
  budget: 300000         # BRL, for all the feeders
  objective: npv         # or saidi, saifi, ens
  cost_per_kwh: 15       # BRL that a kWh not supplied costs the customers
  wire_charge: {lv: 0.25, mv: 0.10}    # TUSD Fio B in BRL/kWh, from which each customer's VRC comes
  limits: {dec: 8, fec: 6}             # the yearly limits of the sets of consumers
  precision: 0.01        # of each feeder's simulated FEC and DEC

steps:
  - name: import
    import: bdgd
    source: ${bdgd}
    feeders: ${feeders}
    failure_data: ${failure_data}

  - name: calibrate
    needs: ${import}/observed.csv      # a BDGD without FIC and DIC goes on with the assumed rates
    study: calibration
    <<: &network
      network: ${network}              # the newest: as imported here, as calibrated below
      switching: device
      laws: {repair: {law: lognormal, cv: 1}, switching: {law: lognormal, cv: 0.5}}
      min_duration_h: 0.05             # ANEEL's 3 minutes
      allow_high_rates: true           # a very short feeder may need them to match its record
    observed: ${import}/observed.csv
    observed_customers: ${import}/observed_customers.csv
    methods: [moments]
    adjust: {kind: [line, transformer]}
    times: all
    correct: all

  - name: simulate
    study: distribution
    <<: *network
    simulation:
      beta: ${precision}
      monitor: feeder
      max_years: 30000
    contracts: &contracts
      - name: prodist
        rule: compensation
        customers: ${import}/customers.csv
        vrc_per_kwh: ${wire_charge}
        sets: ${limits}

  - name: plan
    study: planning
    <<: *network
    contracts: *contracts
    budget: ${budget}
    optimise:
      objective: ${objective}
    economics:
      cost_per_kwh: ${cost_per_kwh}
    simulation: {years: 4000}

assumptions:
  - en: Unless bdgd names a file of your own, the network and its customers are invented.
    pt: A menos que bdgd indique um arquivo seu, a rede e seus clientes são fictícios.
  - en: A BDGD has no failure data, tariffs, limits or prices. Rates and times are assumed and then scaled, feeder by feeder, to one year of FIC and DIC. The wire charge, the sets' limits, the cost of a kWh not supplied and the prices of works are assumed until you give your own.
    pt: A BDGD não traz dados de falha, tarifas, limites nem preços. Taxas e tempos são supostos e depois ajustados, por alimentador, a um ano de FIC e DIC. A TUSD Fio B, os limites dos conjuntos, o custo do kWh não suprido e os preços das obras são supostos até que você informe os seus.
