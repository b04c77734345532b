# A real medium-voltage network of CEMIG, in Minas Gerais, Brazil: 4 feeders, 61 load points.
# Data: A. C. R. Guimarães, "Confiabilidade de Sistemas de Distribuição: Calibração de Dados e
# Mecanismos para Avaliação de Desempenho", MSc thesis, UNIFEI, 2006, tables B.1 to B.3, 2.3 and 2.4.
study: distribution
title: {en: "Papagaios distribution network (CEMIG)", pt: "Rede de distribuição de Papagaios (CEMIG)"}
network: network/
ties: ideal          # these two are the thesis's; the defaults are network and fixed
restoration: race
cost: {curve: ontario_hydro}
methods: [analytical, monte_carlo]
simulation: {years: 100000, seed: 1}
risk:
  cemi: [18]
  celid_total_h: [24]
  celid_single_h: [4]
  exceedance: {saifi: [30], saidi: [24]}
assumptions:
  - en: The source lists no sources or switches. They are inferred from its results, which need almost every line to be isolable at both ends.
    pt: A referência não lista fontes nem chaves. Elas foram inferidas dos resultados, que exigem quase toda linha isolável nas duas pontas.
  - en: Interruption costs are from an Ontario Hydro survey, not from CEMIG's customers.
    pt: Os custos de interrupção são de uma pesquisa da Ontario Hydro, não dos clientes da CEMIG.
