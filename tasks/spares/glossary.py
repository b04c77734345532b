"""The indices of a spares study. Their units depend on the currency, and on whether they are per year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.spares.costs import Values
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.report.document import Field, heading, numbers
from gridrisk.tasks.text import Text

METHODS = {
    "poisson": Text("Poisson", "Poisson"),
    "markov": Text("Markov", "Markov"),
    "analytical": Text("analytical", "analítico"),
    "monte_carlo": Text("simulated", "simulado"),
    "dp": Text("dynamic programming", "programação dinâmica"),
    "es": Text("the evolution strategy", "estratégia evolutiva"),
    "de": Text("differential evolution", "evolução diferencial"),
}
PLAN, YEAR, SPARES = Text("Plan", "Plano"), Text("Year", "Ano"), Text("Spares", "Reservas")

# name | unit | symbol | meaning, in English and then Portuguese. $ is the currency; * is per horizon or per year.
_ENTRIES = """
rank | 1 | Rank | Ordem
    Place by total cost; any outside the limits come last
    Posição pelo custo total; o que viola os limites vem por último
recommended | 1 | Recommended | Recomendado
    1 for the plan or stock that the report recommends
    1 para o plano ou estoque que o relatório recomenda
feasible | 1 | Within limits | Dentro dos limites
    1 if every reliability limit is met
    1 se todos os limites de confiabilidade são atendidos
reliability | 1 | Reliability | Confiabilidade
    Chance of no deficit at any time in the horizon or, for a stock, in the mission
    Probabilidade de nenhum déficit em todo o horizonte ou, para um estoque, na missão
risk | 1 | Risk | Risco
    One less the reliability
    Um menos a confiabilidade
gain | 1 | Gain | Ganho
    Reliability added by the last spare
    Confiabilidade acrescentada pela última reserva
success_probability | 1 | Success at the end | Sucesso ao final
    Chance of no deficit at the end of the horizon or mission
    Probabilidade de não haver déficit ao fim do horizonte ou da missão
availability | 1 | Availability | Disponibilidade
    Share of the time with no deficit
    Fração do tempo sem déficit
failure_probability | 1 | Failure probability | Probabilidade de falha
    Share of the time with a deficit
    Fração do tempo com déficit
unavailability | h* | Unavailability | Indisponibilidade
    Hours in which some position has no unit
    Horas em que alguma posição fica sem unidade
frequency | 1* | Frequency | Frequência
    System failures: steps from no deficit to one
    Falhas do sistema: passagens de nenhum déficit para um
duration | h | Duration | Duração
    Mean length of a system failure; a horizon's end cuts it short
    Duração média de uma falha do sistema; o fim do horizonte a encurta
duration_days | d | Duration | Duração
    The same, in days
    O mesmo, em dias
mttf_years | yr | MTTF | MTTF
    Mean time from the end of one system failure to the next
    Tempo médio do fim de uma falha do sistema até a seguinte
mtbf_years | yr | MTBF | MTBF
    Mean time between the starts of system failures
    Tempo médio entre os inícios das falhas do sistema
eens | MWh* | EENS | EENS
    Expected energy not supplied for lack of a spare
    Energia esperada não suprida por falta de reserva
epns | MW | EPNS | EPNS
    Expected power not supplied
    Potência esperada não suprida
unavailability_per_year | h/yr | Unavailability | Indisponibilidade
    The horizon's mean per year
    Média anual do horizonte
frequency_per_year | 1/yr | Frequency | Frequência
    The horizon's mean per year
    Média anual do horizonte
eens_per_year | MWh/yr | EENS | EENS
    The horizon's mean per year
    Média anual do horizonte
unit_failures | 1* | Unit failures | Falhas de unidades
    Units scrapped by failure; with replenishment, each is an automatic order
    Unidades perdidas por falha; com reposição, cada uma é uma encomenda automática
retirements | 1* | Retirements | Retiradas
    Sound units taken out for their age
    Unidades sãs retiradas pela idade
investment | $* | Investment | Investimento
    For a plan, the present value of the instalments inside the horizon; for a stock, its yearly instalment
    Em um plano, o valor presente das parcelas dentro do horizonte; em um estoque, sua parcela anual
interruption_cost | $* | Interruption | Interrupção
    The customers' cost of the EENS
    Custo da EENS para os consumidores
lost_revenue | $* | Lost revenue | Receita perdida
    The EENS at the price of energy
    A EENS ao preço da energia
operating_cost | $* | Operation | Operação
    Interruption cost plus lost revenue
    Custo de interrupção mais receita perdida
storage_cost | $* | Storage | Armazenagem
    The cost of the time that spares lie in store
    Custo do tempo em que as reservas ficam guardadas
total_cost | $* | Total cost | Custo total
    Investment, operation and storage
    Investimento, operação e armazenagem
extra_cost | $* | Extra cost | Custo a mais
    Total cost less the recommended one's, with the error of the paired difference
    Custo total menos o do recomendado, com o erro da diferença pareada
tied | 1 | Tied | Empatado
    1 if that difference is within two errors of zero: the two cannot be told apart
    1 se essa diferença está a menos de dois erros de zero: não se distinguem os dois
mobile_eens | MWh* | Mobile EENS | EENS da móvel
    Energy lost while waiting for a mobile substation; not part of EENS
    Energia perdida à espera de uma subestação móvel; não entra na EENS
mobile_cost | $* | Mobile substations | Subestações móveis
    The cost of the mobile EENS
    Custo da EENS da móvel
total_with_mobile | $* | Total with mobile | Total com móveis
    Total cost plus that of the mobile EENS
    Custo total mais o da EENS da móvel
beta | 1 | β | β
    Standard error of the EENS over its value
    Erro-padrão da EENS dividido pelo seu valor
stationary_probability | 1 | In the long run | No longo prazo
    Chance of this many units on order, in the long run
    Probabilidade deste número de unidades encomendadas, no longo prazo
transient_probability | 1 | After the mission | Ao fim da missão
    The same at the end of the mission, from a full stock
    O mesmo ao fim da missão, partindo do estoque cheio
mean_life_years | yr | Mean life | Vida média
    Mean of a histogram of remaining life
    Média de um histograma de vida restante
life_variance | yr² | Variance | Variância
    Its variance
    Sua variância
generations | 1 | Generations | Gerações
    Generations that a search ran for
    Gerações percorridas por uma busca
plans_evaluated | 1 | Plans evaluated | Planos avaliados
    Distinct plans that a search priced
    Planos distintos que uma busca avaliou
horizons_simulated | 1 | Horizons simulated | Horizontes simulados
    The common histories, plus those played again for a plan that ran short
    Os históricos comuns, mais os repetidos para um plano em que faltou reserva
quality_index | % | Quality index | Índice de qualidade
    Mean excess of the pooled costs of a run's plans over the least of all runs; lower is better
    Excesso médio dos custos agrupados dos planos de uma rodada sobre o menor de todas; menor é melhor
exact_quality_index | % | Quality index, by the table | Índice de qualidade, pela tabela
    The same with the table's costs, over its exact optimum
    O mesmo com os custos da tabela, sobre o seu ótimo exato
hit_rate | 1 | Hit rate | Taxa de acerto
    Share of the runs that list the best plan known
    Fração das rodadas que listam o melhor plano conhecido
certificate_gap | % | Gap to the optimum | Distância ao ótimo
    By the table, the excess of the search's best plan over the exact optimum
    Pela tabela, o excesso do melhor plano da busca sobre o ótimo exato
pooled_cost | $ | Pooled cost | Custo agrupado
    Mean of a plan's costs in the runs that list it
    Média dos custos de um plano nas rodadas que o listam
deviation | $ | Deviation | Desvio
    Standard deviation of a cost over runs or scenarios
    Desvio-padrão de um custo entre rodadas ou cenários
cv | % | CV | CV
    That deviation over the mean
    Esse desvio dividido pela média
cost_change | % | Change in cost | Variação do custo
    Change in total cost when one parameter takes the shock
    Variação do custo total quando um parâmetro sofre o choque
expected_cost | $ | Expected cost | Custo esperado
    Total cost weighted by the probabilities of the scenarios
    Custo total ponderado pelas probabilidades dos cenários
"""


def _parse(lines: list[str]) -> dict[str, tuple[str, Text, Text]]:
    heads = ([part.strip() for part in line.split("|")] for line in lines[::3])
    meanings = (Text(en.strip(), pt.strip()) for en, pt in zip(lines[1::3], lines[2::3], strict=True))
    return {name: (unit, Text(en, pt), meaning) for (name, unit, en, pt), meaning in zip(heads, meanings, strict=True)}


_INDICES = _parse(_ENTRIES.strip().splitlines())


@dataclass(frozen=True)
class Glossary:
    currency: str
    per_year: bool = False

    def __getitem__(self, name: str) -> Index:
        unit, symbol, meaning = _INDICES[name]
        return Index(name, symbol, unit.replace("*", "/yr" * self.per_year).replace("$", self.currency), meaning)

    def scores(self, method: str, scope: str, ids: Sequence[str], values: Values, case: str = "base") -> Scores:
        ordered = sorted(values, key=list(_INDICES).index)
        return Scores(method, scope, ids, {self[name]: values[name] for name in ordered}, case)

    def by_case(self, method: str, cases: Sequence[str], values: Values) -> list[Scores]:
        """One set of system scores for each plan or stock."""
        return [self.scores(method, "system", [""], pick(values, [k]), case) for k, case in enumerate(cases)]

    def fields(self, values: Values, names: Iterable[str]) -> list[Field]:
        """Table columns for those of `names` that have something to say."""
        shown = [name for name in names if name in values and np.isfinite(values[name].value).any()]
        return [numbers(heading(self[name]), values[name]) for name in shown]


def pick(values: Values, rows: object) -> Values:
    return {name: Estimate(*map(np.asarray, value)).take(rows) for name, value in values.items()}
