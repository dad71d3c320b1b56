"""Loads and stores for compiled code, with what LLVM must know to keep values in registers."""

from typing import Any

from llvmlite import ir

WORD = ir.IntType(64)


def slot(builder: Any, table: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(table, [WORD(offset)], inbounds=True), kind.as_pointer())


def constant(builder: Any, table: Any, offset: int, kind: Any) -> Any:
    """Addresses and shapes never change during a call."""
    value = builder.load(slot(builder, table, offset, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def tagged(access: Any, name: str) -> Any:
    """Promises that no load or store with another name touches the same memory."""
    node = access.module.add_metadata
    kind = node([name, node(["nfvplan"]), WORD(0)])
    access.set_metadata("tbaa", node([kind, kind, WORD(0)]))
    return access
