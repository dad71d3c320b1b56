"""How to read a table that a scenario names, and the attributes of a topology file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from nfvplan.model.entry import Entry
from nfvplan.model.units import AboveZero, Name, Names, Number


def _empty_if_none(value: Any) -> Any:
    if isinstance(value, list):
        return f"any of {', '.join(map(str, value))}"
    return "" if value is None else str(value) if isinstance(value, int | float) else value


class ColumnRule(Entry):
    """What one column means. A single word is its `key`."""

    key: Name | None = Field(None, description="A key or resource, `tags`, or `ignore`. Default: what its name says.")
    unit: Name | None = Field(
        None, description="The unit of cells that state none. It replaces the unit in the header."
    )
    factor: Annotated[Number, AboveZero] = Field(1.0, description="Multiplies each number: 0.5 for a round trip.")
    tag: Name | None = Field(None, description="For a column of yes and no: the tag of the rows that say yes.")
    values: dict[Name, Annotated[str, BeforeValidator(_empty_if_none)]] = Field(
        default_factory=dict, description="Cells to replace, in any case: `{Internet: [peering]}`. `''` empties one."
    )
    keep: Names = Field(default_factory=list, description="Only the rows with one of these values are read.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.tag and self.key not in (None, "tags"):
            raise ValueError("has both 'tag' and 'key'; keep one")
        if self.key == "ignore" and self.model_fields_set - {"key", "keep"}:
            raise ValueError("is ignored, so only 'keep' can apply; remove the rest")
        return self


def _rule(value: Any) -> Any:
    return {"key": value} if isinstance(value, str) else value


ColumnRules = dict[Name, Annotated[ColumnRule, BeforeValidator(_rule, json_schema_input_type=ColumnRule | str)]]


class TableSource(Entry):
    """A list that is read from a table. Any further key fills the gaps in each row."""

    table: Name = Field(description="A CSV or xlsx file.")
    sheet: Name | None = Field(None, description="The sheet, if a workbook has several of this kind.")
    columns: ColumnRules = Field(default_factory=dict, description="By header: what the column means.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark. Default: what the numbers show.")
    unit: Name | None = Field(None, description="For a matrix: the unit of its cells.")
