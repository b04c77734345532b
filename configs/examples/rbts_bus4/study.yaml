# Bus 4 of the Roy Billinton Test System, case A (disconnects, fuses, ties, transformers repaired).
# System: Allan, Billinton, Sjarief, Goel and So, IEEE Transactions on Power Systems 6(2), 1991.
# The figures are those tabulated by the RELRAD-software project (S. Aaberg).
study: distribution
title: {en: "RBTS Bus 4 test system, case A", pt: "Sistema-teste RBTS Barra 4, caso A"}
network: network/
ties: network
restoration: fixed
methods: [analytical, monte_carlo]
simulation: {years: 500000, seed: 1}
assumptions:
  - en: The data come from a secondary source and are not checked against the 1991 paper.
    pt: Os dados vêm de uma fonte secundária e não foram conferidos com o artigo de 1991.
