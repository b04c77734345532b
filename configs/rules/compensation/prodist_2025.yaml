# Compensation for breaches of continuity in Brazil: PRODIST Module 8 (Annex VIII of REN 956/2021, as
# amended by REN 1.137/2025). Its text was not consulted, so check these values before relying on them.
title: {en: "PRODIST Module 8, as amended in 2025", pt: "PRODIST Módulo 8, com as alterações de 2025"}
values:
  pays: whole                        # the whole verified value, not its excess over the limit
  kei1: {lv: 34, mv: 40, hv: 108}    # DIC, FIC and DMIC
  kei2: {lv: 14, mv: 20}             # DICRI
  kei3: {lv: 14, mv: 20}             # DISE
  month_h: 730
  min_duration_h: 0.05               # 3 minutes count; less does not
  minimum: 0.01                      # in money, when a limit is violated
  cap: {month: 18}                   # times VRC
  cap_on: each_term                  # or total
  limits: individual_limits.csv
  critical_day_deviations: 3
  emergency: {factor: 2612, exponent: 0.35}   # customer-hours above factor × customers^exponent
sources:
  pays: &digest
    status: secondary
    source:
      en: Digest of Module 8 v14 in github.com/Tiago-lab-py/MIDWAY
      pt: Resumo do Módulo 8 v14 em github.com/Tiago-lab-py/MIDWAY
  kei1: *digest
  kei2: *digest
  kei3: *digest
  month_h: *digest
  min_duration_h: *digest
  minimum: *digest
  cap: *digest
  longer_periods: &payments
    status: secondary
    source:
      en: ANEEL's published payments have no quarterly or yearly compensation from 2022
      pt: Os pagamentos publicados pela ANEEL não trazem compensação trimestral nem anual desde 2022
  cap.quarter: *payments
  cap.year: *payments
  cap_on:
    status: unconfirmed
    source:
      en: The digest caps each term; the law may also cap the month's total
      pt: O resumo limita cada parcela; a norma pode limitar também o total do mês
  limits:
    status: secondary
    source:
      en: Annex 8.B as applied in MIDWAY; band edges, HV rows and DICRI have that one source
      pt: Anexo 8.B como aplicado no MIDWAY; faixas, linhas de AT e DICRI têm só essa fonte
  critical_day_deviations:
    status: secondary
    source: {en: Public analyses of ANEEL's data, pt: Análises públicas dos dados da ANEEL}
  emergency:
    status: unconfirmed
