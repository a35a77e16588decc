"""Marks a float as a quantity, for pydantic models and for steps."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from benchctl.documents.nodes import Node, Number, Text, is_empty, mistake
from benchctl.units import describe, to_si


@dataclass(frozen=True)
class Unit:
    """``Annotated[float, Unit("V")]`` reads ``"20 mV"`` as 0.02. Python numbers are SI.

    ``bare`` accepts text with no unit as SI. ``difference`` reads ``"2 degC"`` as 2 K.
    """

    symbol: str
    bare: bool = False
    difference: bool = False

    def read(self, given: object) -> float:
        if isinstance(given, int | float) and not isinstance(given, bool):
            return float(given)
        if is_empty(given):
            raise ValueError(f"the value is missing; give {describe(self.symbol)}")
        if not isinstance(given, str):
            raise ValueError(f"give {describe(self.symbol)}, as one value")
        bare = self.bare or (isinstance(given, Text) and given.from_command_line)
        quantity = given.quantity if isinstance(given, Number) else given
        return to_si(quantity, self.symbol, bare=bare, difference=self.difference)

    def read_node(self, node: Node) -> float:
        try:
            return self.read(node)
        except ValueError as error:
            raise mistake(node, str(error)) from None

    def json_schema(self) -> dict[str, Any]:
        text = {"type": "string", "pattern": r"^\s*[-+−]?\.?\d"}
        number = [{"type": "number"}] if self.bare or not self.symbol else []
        return {"anyOf": [text, *number], "title": describe(self.symbol)}

    def __get_pydantic_core_schema__(self, source: Any, inner: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self.read, inner(source))

    def __get_pydantic_json_schema__(self, _: CoreSchema, __: GetJsonSchemaHandler) -> Any:
        return self.json_schema()


Volts = Annotated[float, Unit("V")]
Amperes = Annotated[float, Unit("A")]
Ohms = Annotated[float, Unit("ohm")]
Henries = Annotated[float, Unit("H")]
Watts = Annotated[float, Unit("W")]
Seconds = Annotated[float, Unit("s")]
Kelvin = Annotated[float, Unit("K")]
KelvinDifference = Annotated[float, Unit("K", difference=True)]
