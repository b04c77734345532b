# A real feeder of AES Sul in Esteio, Brazil, and three works that build on one another.
# Data: L. D. Marques, "Metodologia para análise da confiabilidade no planejamento de sistemas de distribuição
# utilizando matrizes lógico-estruturais", MSc dissertation, UFSM, 2016, tables 3 to 15.
study: planning
title: {en: "Three works on a feeder in Esteio (AES Sul)", pt: "Três obras em um alimentador de Esteio (AES Sul)"}
network: network/
set_customers: 26440
upstream_restoration: false   # these two are the dissertation's; the defaults are true and stay_with_line
rates: follow_device
targets: {dec: 0.24, fec: 0.09}
urban_feeders: [DJ]
alternatives:
  - name: A
    actions:
      - {action: replace_device, section_id: S03, device_id: R1, device_type: recloser_remote}
      - {action: replace_device, section_id: S04, device_id: FU9, device_type: fuse}
  - name: B
    builds_on: A
    actions:
      - {action: add_device, section_id: S02, device_id: R2, device_type: recloser_remote}
  - name: C
    builds_on: B
    requires: [B]             # the tie is useless until R2 can part it from the breaker's zone
    actions:
      - {action: add_tie, section_id: S02, device_id: TIE, device_type: recloser_remote}
orders:
  - {name: A-B-C, works: [A, B, C]}
  - {name: B-C-A, works: [B, C, A]}
assumptions:
  - en: The tree is rebuilt from the published matrices. The 63 km of S11 look like a slip of units, but the published results need them. The targets are assumed.
    pt: A árvore foi reconstruída das matrizes publicadas. Os 63 km de S11 parecem erro de unidade, mas os resultados publicados os exigem. As metas são supostas.
