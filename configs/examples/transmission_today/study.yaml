# Two invented concessions under the rule in force: the risk of the years to come, and one year's events settled.
study: transmission
title: {en: "Today's rule on two invented concessions", pt: "A regra atual em duas concessões fictícias"}
assets: assets.csv
rule:
  preset: today
  # values: {ko: {line: 100}, suspension: {enabled: true}}   # any value of the rule set can be replaced
simulation: {years: 100000, seed: 1}
risk:
  thresholds_pct: [2, 3, 4, 5, 6]
settlement: {events: events.csv}
assumptions:
  - en: The assets, their frequency standards and the events are invented for this example.
    pt: Os ativos, seus padrões de frequência e os eventos foram inventados para este exemplo.
