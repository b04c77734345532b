"""One contract as it is being read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrisk.reliability_core.distribution.network import LoadPoints
from gridrisk.tasks.contracts.study import Contract
from gridrisk.tasks.problems import quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import Model, StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.reading.yaml_files import Key
from gridrisk.tasks.rule_sets import RuleSet, read_rule_set
from gridrisk.tasks.text import Text


@dataclass(frozen=True)
class Place:
    """A contract, where it stands in the study, and the load points that it covers."""

    contract: Contract
    key: Key
    points: LoadPoints
    source: StudyFile
    reading: Reading
    warned: dict[Text, list[str]]  # by all contracts, so that each warning is given once

    def reject(self, cause: str, *key: str | int) -> None:
        self.reading.problems.append(self.source.problem((*self.key, *key), cause))

    def warn(self, warning: Text) -> None:
        self.warned.setdefault(warning, []).append(self.contract.name)

    def rule_set(
        self, model: type[Model], family: str, default: str, overrides: dict[str, Any] | None, *key: str
    ) -> RuleSet[Model]:
        name, keys = (
            self.contract.rule_set or default,
            {"name_key": (*self.key, "rule_set"), "overrides_key": (*self.key, *key)},
        )
        return read_rule_set(model, family, name, self.source, self.reading, overrides=overrides, **keys)

    def read_table(self, file: str, columns: Sequence[Column]) -> Table | None:
        """A table of values by load point."""
        table = read_table(self.source.path(file), [Column("load_point", required=True), *columns], self.reading)
        if table is not None and table.present == {"load_point"}:
            self.reading.add(f"has none of the columns {', '.join(column.name for column in columns)}", table.file)
        return table

    def points_of(self, table: Table) -> np.ndarray:
        """The load point that each row names; -1, and a problem, if there is none."""
        number = {name: index for index, name in enumerate(self.points.ids)}
        found = np.array([number.get(name, -1) for name in table["load_point"]])
        for index in np.flatnonzero(found < 0):
            name = table["load_point"][index]
            table.reject(index, "load_point", f"unknown load point {quoted(name)}{self.reading.suggest(name, number)}")
        return found


def reject_zeros(table: Table, columns: list[str]) -> None:
    for column in columns:
        for index in np.flatnonzero(table[column] == 0):
            table.reject(index, column, "is 0, but a standard or limit must be above 0")
