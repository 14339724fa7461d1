"""Builds a positive kernel again in the bare float of ufloat.py, with the same tables and steps.

Usage: float_rival.py LNS KERNEL FOLDER FLAG...

It measures the worst relative error of the LNS design that the flags give, and picks the narrowest
float with a like error. It writes that float's Verilog for each chip into FOLDER, holds each file
to the float's model in Icarus Verilog, and prints the sizes and errors as JSON.
"""

import ast
import json
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import ufloat

# Icarus takes a second for each row of the largest model.
ROWS, SIMULATED_ROWS = 20_000, 64
# The float may err by half a bit more than LNS, so that it never pays a bit for a small excess.
LIKE_ERROR = 2**0.5
STYLES: dict[str, dict[str, Any]] = {
    "ice40": {"chain": True, "rows": 4},
    "asic": {},
    "xc7": {"dsp": True, "rows": 4},
}
DECLARATION = re.compile(r"in ([\w, ]+?)(?:: (?:u(\d+)/0|word))?(?: (\S+)\.\.(\S+))?$")


class Input(NamedTuple):
    """A real input has no bits."""

    bits: int
    low: float
    high: float


class Kernel:
    """Reads the part of the kernel language that `lns import` writes, which is nearly Python."""

    def __init__(self, text: str) -> None:
        self.inputs: dict[str, Input] = {}
        self.values: dict[str, ast.expr] = {}
        self.outputs: list[str] = []
        for line in re.sub(r"\n +", " ", re.sub("#.*", "", text)).splitlines():
            if declared := DECLARATION.match(line):
                names, bits, low, high = declared.groups()
                own = Input(int(bits or 0), float(low or 0), float(high or 2 ** int(bits) - 1))
                self.inputs |= dict.fromkeys(names.split(", "), own)
            elif line.strip():
                target, value = line.split(" = ", 1)
                self.values[target.removeprefix("out ")] = ast.parse(value, mode="eval").body
                self.outputs += [target[4:]] * target.startswith("out ")

    def read_by(self, node: ast.expr) -> set[str]:
        """The inputs that an expression depends on."""
        names = {own.id for own in ast.walk(node) if isinstance(own, ast.Name)}
        inner = (self.read_by(self.values[name]) for name in names & self.values.keys())
        return (names & self.inputs.keys()).union(*inner)

    def truth(self, node: ast.expr, known: dict[str, Any]) -> Any:
        """The value in doubles. `known` has the inputs, and gains each name that is worked out."""
        match node:
            case ast.Name(name):
                if name not in known:
                    known[name] = self.truth(self.values[name], known)
                return known[name]
            case ast.Subscript(table, index):
                axes = index.elts if isinstance(index, ast.Tuple) else [index]
                codes = tuple(self.truth(axis, known) for axis in axes)
                return np.array(ast.literal_eval(table))[codes]
            case ast.Call(ast.Name("table"), [inner]):
                return self.truth(inner, known)
        return step(node, lambda own: self.truth(own, known), np.multiply, np.add)

    def run(self, leaf: Callable[[ast.expr], Any], mul: Any, add: Any) -> dict[str, Any]:
        """The outputs, from `leaf` of each table and real input. Equal steps are done once."""
        done: dict[str, Any] = {}

        def value(node: ast.expr) -> Any:
            while isinstance(node, ast.Name) and node.id in self.values:
                node = self.values[node.id]
            key = ast.dump(node)
            if key not in done:
                is_leaf = isinstance(node, ast.Name | ast.Subscript) or key.startswith(TABLE)
                done[key] = leaf(node) if is_leaf else step(node, value, mul, add)
            return done[key]

        return {name: value(self.values[name]) for name in self.outputs}

    def entries(self, node: ast.expr) -> tuple[str, Any]:
        """A table's address in Verilog, and its entries. An unused code repeats the last one."""
        names = sorted(self.read_by(node))
        grids = np.indices([1 << self.inputs[name].bits for name in names])
        ends = (self.inputs[name] for name in names)
        codes = (
            np.minimum(grid.ravel(), int(own.high)) for grid, own in zip(grids, ends, strict=True)
        )
        return f"{{{', '.join(names)}}}", self.truth(node, dict(zip(names, codes, strict=True)))


TABLE = "Call(func=Name(id='table'"


def step(node: ast.expr, value: Callable[[ast.expr], Any], mul: Any, add: Any) -> Any:
    """A constant, a product or a sum. A reduction is a balanced tree, and a constant goes last."""
    match node:
        case ast.Constant(float() | int() as number):
            return float(number)
        case ast.BinOp(left, ast.Mult() | ast.Add() as op, right):
            is_product, operands = isinstance(op, ast.Mult), [left, right]
        case ast.Call(ast.Name("prod" | "sum" as name), [ast.List(operands)]):
            is_product = name == "prod"
        case _:
            raise ValueError(f"the float cannot do {ast.unparse(node)}")
    level = [value(operand) for operand in operands]
    while len(level) > 1:
        pairs = (level[at : at + 2] for at in range(0, len(level) - 1, 2))
        ordered = (sorted(pair, key=lambda own: isinstance(own, float)) for pair in pairs)
        level = [(mul if is_product else add)(*pair) for pair in ordered] + level[len(level) & ~1 :]
    return level[0]


def modelled(kernel: Kernel, model: ufloat.Model, rows: dict[str, Any]) -> dict[str, Any]:
    known = dict(rows)

    def leaf(node: ast.expr) -> ufloat.Floats:
        return ufloat.encode(kernel.truth(node, known), model.m)

    def add(a: ufloat.Floats, b: ufloat.Floats | float) -> ufloat.Floats:
        return model.add(a, ufloat.encode(b, model.m) if isinstance(b, float) else b)

    return kernel.run(leaf, model.mul, add)


def exponents(own: Input, m: int) -> list[int]:
    return [int(ufloat.encode(end, m)[0]) for end in (own.low, own.high)]


def built(kernel: Kernel, hardware: ufloat.Hardware) -> dict[str, ufloat.Value]:
    def leaf(node: ast.expr) -> ufloat.Value:
        if isinstance(node, ast.Name):
            low, high = exponents(kernel.inputs[node.id], hardware.m)
            return hardware.split(node.id, low, high, 0)
        return hardware.table(*kernel.entries(node))

    def add(a: ufloat.Value, b: ufloat.Value | float) -> ufloat.Value:
        if isinstance(b, float):
            exponent, significand = ufloat.encode(b, hardware.m)
            word = ufloat.packed((int(exponent), int(significand)), hardware.m, 32)
            b = hardware.split(f"32'd{word}", int(exponent), int(exponent), a.fraction.stage)
        return hardware.add(a, b)

    return kernel.run(leaf, hardware.mul, add)


def write_and_check(kernel: Kernel, hardware: ufloat.Hardware, rows: Any, path: Path) -> int:
    """Writes the design with the ports of an LNS kernel, and gives the width of its words."""
    outputs, m = built(kernel, hardware), hardware.m
    body, latency = hardware.body(outputs)
    reals = [
        ufloat.signed_width(*exponents(own, m)) for own in kernel.inputs.values() if not own.bits
    ]
    width = m + max(reals + [value.exponent.width for value in outputs.values()])
    widths = {name: own.bits or width for name, own in kernel.inputs.items()}
    ports = [f"input [{bits - 1}:0] {name}" for name, bits in widths.items()]
    ports += [f"output [{width - 1}:0] {name}" for name in outputs]
    path.write_text(
        "module lns_alu (input clk, input rst, input in_valid, output out_valid,\n"
        f"    output [2:0] flags, {', '.join(ports)});\n"
        f"  assign {{out_valid, flags}} = 0;\n{body}endmodule\n{ufloat.ROW * hardware.chain}"
    )

    def bits_of(name: str) -> Any:
        is_code = kernel.inputs[name].bits
        return rows[name] if is_code else ufloat.packed(ufloat.encode(rows[name], m), m, width)

    def cycles() -> Iterator[str]:
        words = {name: bits_of(name) for name in widths}
        for row in range(SIMULATED_ROWS + latency - 1):
            yield "".join(f"{name} = {own[row]}; " for name, own in words.items())
            yield "#1 clk = 1; #1 clk = 0; "
            yield from (f'$display("%0d", {name}); ' for name in outputs if row >= latency - 1)

    nets = [f"reg [{bits - 1}:0] {name};" for name, bits in widths.items()]
    nets += [f"wire [{width - 1}:0] {name};" for name in outputs]
    connections = "".join(f", .{name}({name})" for name in [*widths, *outputs])
    bench, program = path.with_suffix(".bench.v"), path.with_suffix(".vvp")
    bench.write_text(
        f"module bench; reg clk = 0; {' '.join(nets)}\nlns_alu dut (.clk(clk){connections});\n"
        f"initial begin #1 {''.join(cycles())} end\nendmodule\n"
    )
    subprocess.run(["iverilog", "-o", program, bench, path], check=True)
    printed = subprocess.run(["vvp", "-n", program], check=True, capture_output=True).stdout
    found = np.array(printed.split(), int).reshape(SIMULATED_ROWS, len(outputs))
    due = modelled(kernel, ufloat.Model(m, hardware.g), rows)
    for column, (name, value) in enumerate(outputs.items()):
        words = ufloat.packed(due[name], m, value.exponent.width + m)[:SIMULATED_ROWS]
        if not np.array_equal(found[:, column], words):
            raise RuntimeError(f"{path.name} does not give its model's {name}")
    return width


def random_rows(kernel: Kernel) -> dict[str, Any]:
    """Codes are even, and real inputs are even in their logs."""
    random = np.random.default_rng(1)

    def column(own: Input) -> Any:
        if own.bits:
            return random.integers(int(own.low), int(own.high) + 1, ROWS)
        return np.exp(random.uniform(np.log(own.low), np.log(own.high), ROWS))

    return {name: column(own) for name, own in kernel.inputs.items()}


def main() -> None:
    lns, source, folder, *flags = sys.argv[1:]
    kernel, table = Kernel(Path(source).read_text()), Path(folder) / "rows.csv"
    rows = random_rows(kernel)
    columns = np.column_stack(list(rows.values()))
    np.savetxt(table, columns, "%.17g", ",", header=",".join(rows), comments="")
    truths = {name: kernel.truth(ast.Name(name), dict(rows)) for name in kernel.outputs}

    def worst_error(values: Callable[[str], Any]) -> float:
        return max(float(abs(values(name) / own - 1).max()) for name, own in truths.items())

    # Narrowing changes no bit of a result, and is not a flag of `eval`.
    design = [flag for flag in flags if flag != "--narrow"]
    command = [lns, "eval", *design, "--expr-file", source, "--data", str(table), "--json"]
    report = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    lns_error = worst_error(lambda name: np.array(report["outputs"][name]["values"], float))

    def float_error(m: int, g: int) -> float:
        model = ufloat.Model(m, g)
        results = modelled(kernel, model, rows)
        return worst_error(lambda name: model.value(results[name]))

    shapes = ((m, g) for m in range(4, 24) for g in range(4))
    m, g = next(shape for shape in shapes if float_error(*shape) <= LIKE_ERROR * lns_error)
    for chip, style in STYLES.items():
        hardware = ufloat.Hardware(m, m if chip == "xc7" else g, **style)
        width = write_and_check(kernel, hardware, rows, Path(folder) / f"{chip}.v")
    errors = {"lns_error": lns_error, "float_error": float_error(m, g)}
    print(json.dumps({"fraction_bits": m, "guard_bits": g, "width": width} | errors))


if __name__ == "__main__":
    main()
