"""A bare unsigned float: a two's-complement exponent, and M fraction bits under a hidden one.

It has no sign, zero, subnormal, NaN, flag or range check, and each value's exponent is only as wide
as its range. `Model` gives the bits with numpy, and `Hardware` writes the same steps as Verilog.

The multiplier drops the partial-product bits more than G places below the last fraction bit, and
adds one constant that both makes up for them and rounds. A constant operand is recoded in signed
digits. The adder orders its operands by exponent alone, and rounds by feeding the first bit that is
shifted out into the carry.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

# Arrays of exponents, and of significands with their hidden bit.
Floats = tuple[Any, Any]
# Each row of a multiplier has a place, and a digit or its mean.
Rows = Sequence[tuple[int, float]]


def encode(x: Any, m: int) -> Floats:
    """The nearest floats with `m` fraction bits."""
    fraction, exponent = np.frexp(np.asarray(x, float))
    significand = np.rint(fraction * 2 ** (m + 1)).astype(np.int64)
    carry = significand >> (m + 1)
    return exponent - 1 + carry, significand >> carry


def packed(x: Floats, m: int, width: int) -> Any:
    return (((x[0] - 1) << m) + x[1]) % (1 << width)


def signed_digits(n: int) -> list[tuple[int, int]]:
    """The places and signs of the fewest digits that sum to n."""
    digits, place = [], 0
    plain = [(bit, 1) for bit in range(n.bit_length()) if n >> bit & 1]
    while n:
        if n & 1:
            digits.append((place, 2 - (n & 3)))
            n -= digits[-1][1]
        n, place = n >> 1, place + 1
    return digits if len(digits) < len(plain) else plain


def offset(m: int, g: int, rows: Rows) -> int:
    """What the multiplier adds, in units of its last column."""
    cut = [(place, digit) for place, digit in rows if place < m - g]
    dropped = sum(digit * (1 - 2.0 ** -(m - g - place)) / 2 for place, digit in cut)
    return max(0, round(dropped + 0.7 * (1 << g) - 0.5))


def general_rows(m: int) -> Rows:
    return [(place, 0.5) for place in range(m)] + [(m, 1)]


def signed_width(low: int, high: int) -> int:
    return max(max(high, 0).bit_length(), max(-low - 1, 0).bit_length()) + 1


class Model:
    """`m` is the fraction bits, and `g` the multiplier's guard columns."""

    def __init__(self, m: int, g: int) -> None:
        self.m, self.g = m, g

    def value(self, x: Floats) -> Any:
        return np.ldexp(np.asarray(x[1], float), np.asarray(x[0] - self.m, np.int32))

    def mul(self, a: Floats, b: Floats | float) -> Floats:
        m, g = self.m, self.g
        rows = [(a[1] << place) >> (m - g) for place in range(m + 2)]
        if isinstance(b, tuple):
            chosen = ((b[1] >> place & 1) * rows[place] for place in range(m + 1))
            total = offset(m, g, general_rows(m)) + sum(chosen)
        else:
            b = encode(b, m)
            digits = signed_digits(int(b[1]))
            if len(digits) == 1:
                return a[0] + b[0], a[1]
            total = offset(m, g, digits) + sum(digit * rows[place] for place, digit in digits)
        high = total >> (m + g + 1)
        return a[0] + b[0] + high, total >> (g + high)

    def add(self, a: Floats, b: Floats) -> Floats:
        swap = a[0] < b[0]
        big: Any = np.where(swap, b[1], a[1])
        small: Any = np.where(swap, a[1], b[1])
        shifted = (small << 1) >> np.minimum(abs(a[0] - b[0]), 62)
        total = big + (shifted >> 1) + (shifted & 1)
        high = total >> (self.m + 1)
        return np.maximum(a[0], b[0]) + high, total >> high


class Wire(NamedTuple):
    name: str
    width: int
    stage: int


class Value(NamedTuple):
    """A float's wires, and its least and greatest exponent."""

    exponent: Wire
    fraction: Wire
    low: int
    high: int


# Flattened, Yosys 0.23 spends two LUTs on many of a row's bits; kept whole, it spends one.
ROW = """(* keep_hierarchy *)
module row #(parameter Y = 1, A = 1, B = 1)
    (input s, input [A-1:0] a, input [B-1:0] b, output [Y-1:0] y);
  assign y = s ? a + b : a;
endmodule
"""


class Hardware:
    """`chain` sums a multiplier's rows as conditional adds, at one iCE40 cell a bit, and not as one
    tree. `dsp` writes one `*` instead, for hard multipliers, and needs g = m. `rows` is the rows in
    each pipeline stage, or 0 for no register but the outputs'."""

    def __init__(
        self, m: int, g: int, chain: bool = False, rows: int = 0, dsp: bool = False
    ) -> None:
        self.m, self.g, self.chain, self.rows, self.dsp = m, g, chain, rows, dsp
        self.lines: list[str] = []
        self.delayed: dict[tuple[Wire, int], str] = {}
        self.step = int(rows > 0)

    def wire(self, width: int, text: str, stage: int) -> Wire:
        name = f"w{len(self.lines)}"
        self.lines.append(f"wire [{width - 1}:0] {name} = {text};")
        return Wire(name, width, stage)

    def at(self, wire: Wire, stage: int) -> str:
        """The name of a wire, delayed to that stage."""
        if stage == wire.stage:
            return wire.name
        if (wire, stage) not in self.delayed:
            before, name = self.at(wire, stage - 1), f"{wire.name}_{stage}"
            self.lines.append(f"reg [{wire.width - 1}:0] {name};")
            self.lines.append(f"always @(posedge clk) {name} <= {before};")
            self.delayed[wire, stage] = name
        return self.delayed[wire, stage]

    def wide(self, wire: Wire, stage: int, width: int) -> str:
        name = self.at(wire, stage)
        if width <= wire.width:
            return f"{name}[{width - 1}:0]"
        return f"{{{{{width - wire.width}{{{name}[{wire.width - 1}]}}}}, {name}}}"

    def split(self, text: str, low: int, high: int, stage: int) -> Value:
        """The float in the bits of `text`."""
        e, m = signed_width(low, high), self.m
        word = self.wire(e + m, text, stage).name
        exponent = self.wire(e, f"{word}[{e + m - 1}:{m}]", stage)
        return Value(exponent, self.wire(m, f"{word}[{m - 1}:0]", stage), low, high)

    def table(self, address: str, values: Any, stage: int = 0) -> Value:
        """A ROM of floats, with a word for each value of `address`."""
        floats = encode(values, self.m)
        low, high, rom = int(floats[0].min()), int(floats[0].max()), f"rom{len(self.lines)}"
        width = signed_width(low, high) + self.m
        when, gets = ("(posedge clk)", "<=") if self.step else ("*", "=")
        words = enumerate(packed(floats, self.m, width))
        cases = " ".join(f"{at}: {rom} {gets} {width}'d{word};" for at, word in words)
        self.lines.append(f"reg [{width - 1}:0] {rom};")
        self.lines.append(f"always @{when} case ({address}) {cases} endcase")
        return self.split(rom, low, high, stage + self.step)

    def mul(self, a: Value, b: Value | float) -> Value:
        m, g = self.m, self.g
        rows: Rows
        if isinstance(b, Value):
            rows, stage = general_rows(m), max(a.fraction.stage, b.fraction.stage)
            low, high = a.low + b.low, a.high + b.high + 1
            e = signed_width(low, high)
            other = self.wide(b.exponent, stage, e)
        else:
            scale, significand = map(int, encode(b, m))
            rows, stage = signed_digits(significand), a.fraction.stage
            low, high = a.low + scale, a.high + scale + 1
            e = signed_width(low, high)
            other = f"{e}'d{scale % (1 << e)}"
        own = self.wide(a.exponent, stage, e)
        if len(rows) == 1:
            return Value(self.wire(e, f"{own} + {other}", stage), a.fraction, low, high - 1)
        early = self.wire(e, f"{own} + {other}", stage) if self.step else None
        total, stage = self.product(a, b if isinstance(b, Value) else None, rows, stage)
        top = m + g + 2
        t = self.wire(top, self.at(total, stage), stage).name
        carry = f"{t}[{top - 1}]"
        fraction = self.wire(m, f"{carry} ? {t}[{top - 2}:{g + 1}] : {t}[{top - 3}:{g}]", stage)
        if early:
            exponent = self.wire(e, f"{self.at(early, stage)} + {carry}", stage)
        else:
            both = self.wire(e + 1, f"{{{own}, 1'b1}} + {{{other}, {carry}}}", stage)
            exponent = self.wire(e, f"{both.name}[{e}:1]", stage)
        return self.cut(Value(exponent, fraction, low, high))

    def product(self, a: Value, b: Value | None, rows: Rows, stage: int) -> tuple[Wire, int]:
        """The sum of the rows of significands, and the stage in which to normalise it."""
        m, g = self.m, self.g
        top, most = m + g + 2, offset(m, g, rows)
        total, terms = Wire(f"{top}'d{most}", top, stage), []
        if self.dsp and b:
            x, y = self.at(a.fraction, stage), self.at(b.fraction, stage)
            terms, rows = [f"+ {{1'b1, {x}}} * {{1'b1, {y}}}"], []
        for count, (place, digit) in enumerate(rows):
            if self.rows and count and count % self.rows == 0:
                stage += 1
            x, drop = self.at(a.fraction, stage), m - g - place
            kept = f"{x}[{m - 1}:{drop}]" if drop >= 0 else f"{x}, {-drop}'d0"
            row, bits = "1'b1" if drop == m else f"{{1'b1, {kept}}}", m + 1 - drop
            select = f"{self.at(b.fraction, stage)}[{place}]" if b and place < m else None
            sign = "-" if digit < 0 else "+"
            if not self.chain:
                masked = f"({row} & {{{bits}{{{select}}}}})" if select else row
                terms.append(f"{sign} {masked}")
                continue
            most = 1 << top if digit < 0 else most + (1 << bits) - 1
            before, width = self.at(total, stage), min(top, most.bit_length())
            if select and count:
                name = f"w{len(self.lines)}"
                sizes, ports = f"{width}, {total.width}, {bits}", f"{select}, {before}, {row}"
                self.lines.append(f"wire [{width - 1}:0] {name};")
                self.lines.append(f"row #({sizes}) {name}_row({ports}, {name});")
                total = Wire(name, width, stage)
            else:
                added = f"{before} {sign} {row}"
                total = self.wire(
                    width, f"{select} ? {added} : {before}" if select else added, stage
                )
        if not self.chain:
            total = self.wire(top, f"{total.name} {' '.join(terms)}", stage)
        return total, stage + bool(self.rows and (len(rows) - 1) % self.rows)

    def add(self, a: Value, b: Value) -> Value:
        m, stage = self.m, max(a.fraction.stage, b.fraction.stage)
        low, high = max(a.low, b.low), max(a.high, b.high) + 1
        e, d = signed_width(low, high), max(2, signed_width(a.low - b.high, a.high - b.low))
        shift_bits = min((m + 1).bit_length(), d - 1)
        ends = [self.wide(own.exponent, stage, d) for own in (a, b)]
        difference = self.wire(d, " - ".join(ends), stage).name
        swap = f"{difference}[{d - 1}]"
        x, y = self.at(a.fraction, stage), self.at(b.fraction, stage)
        big = self.wire(m, f"{swap} ? {y} : {x}", stage)
        ends = [self.wide(own.exponent, stage, e) for own in (b, a)]
        exponent = self.wire(e, f"{swap} ? {' : '.join(ends)}", stage)
        # A negative difference is inverted and not negated, so the operand moves one place first.
        gap = self.wire(d - 1, f"{difference}[{d - 2}:0] ^ {{{d - 1}{{{swap}}}}}", stage)
        small = self.wire(m + 2, f"{swap} ? {{2'b01, {x}}} : {{1'b1, {y}, 1'b0}}", stage)
        is_far = f"|{gap.name}[{d - 2}:{shift_bits}]" if d - 1 > shift_bits else "1'b0"
        far = self.wire(1, is_far, stage)
        stage += self.step
        moved = f"{self.at(small, stage)} >> {self.at(gap, stage)}[{shift_bits - 1}:0]"
        shifted = self.wire(m + 2, f"{self.at(far, stage)} ? 0 : {moved}", stage)
        stage += self.step
        total = f"{{1'b1, {self.at(big, stage)}, 1'b1}} + {self.at(shifted, stage)}"
        t = self.wire(m + 3, total, stage).name
        fraction = self.wire(m, f"{t}[{m + 2}] ? {t}[{m + 1}:2] : {t}[{m}:1]", stage)
        exponent = self.wire(e, f"{self.at(exponent, stage)} + {t}[{m + 2}]", stage)
        return self.cut(Value(exponent, fraction, low, high))

    def cut(self, value: Value) -> Value:
        """The value behind a register, if the design is pipelined."""
        stage = value.fraction.stage + self.step
        exponent, fraction = (Wire(self.at(w, stage), w.width, stage) for w in value[:2])
        return value._replace(exponent=exponent, fraction=fraction)

    def body(self, outputs: dict[str, Value]) -> tuple[str, int]:
        """The statements of the module, and its latency."""
        latency = max(1, *(value.fraction.stage for value in outputs.values()))
        for name, value in outputs.items():
            parts = ", ".join(self.at(wire, latency) for wire in value[:2])
            self.lines.append(f"assign {name} = {{{parts}}};")
        return "".join(f"  {line}\n" for line in self.lines), latency
