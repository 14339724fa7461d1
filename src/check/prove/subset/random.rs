//! Seeded random modules in the subset's grammar. They ignore its further rules, so that a rule
//! which is too loose lets a module through on which the tools disagree.

use fastrand::Rng;

/// Every module's inputs, besides `clk`.
pub(super) const INPUTS: [(&str, u32); 4] = [("a", 8), ("b", 5), ("c", 1), ("d", 40)];
/// The bits of every module's output, `y`.
pub(super) const OUTPUT_BITS: u32 = 96;

const WIDTHS: [u32; 14] = [1, 1, 2, 3, 4, 5, 8, 12, 16, 31, 32, 33, 64, 70];
const UNARY: [&str; 12] = ["~", "~", "~", "-", "-", "!", "&", "|", "^", "~&", "~|", "~^"];
const BINARY: &str = "+ + - - * & | ^ ^ ~^ << << >> >> == != < <= > >= && ||";

/// A module with the usual ports around `body`.
pub(super) fn module_around(name: &str, body: &str) -> String {
    let inputs = INPUTS.map(|(name, width)| format!("input wire [{}:0] {name}, ", width - 1));
    let (inputs, top) = (inputs.concat(), OUTPUT_BITS - 1);
    format!("module {name} (input wire clk, {inputs}output wire [{top}:0] y);\n{body}endmodule\n")
}

/// The module `name`, and any that it instantiates.
pub(super) fn module(random: &mut Rng, name: &str) -> String {
    let nets = INPUTS.map(|(name, width)| Net { name: name.into(), low: 0, width }).into();
    let mut writer = Writer { random, nets, body: String::new(), children: String::new() };
    let registers = Vec::from_iter((0..writer.random.usize(..3)).map(|_| writer.declare("reg")));
    for _ in 0..writer.random.usize(1..4) {
        match writer.random.u8(..12) {
            0 => writer.array_rom(),
            1 => writer.case_rom(),
            2 => writer.instance(name),
            3 => writer.split_wire(),
            _ => writer.wire(),
        }
    }
    if !registers.is_empty() {
        let first = registers.iter().map(|net| {
            let condition = if writer.random.bool() { "if (c) " } else { "" };
            format!("{condition}{} <= {};\n", net.name, writer.expression(2))
        });
        let first: String = first.collect();
        let rest = writer.statement(&registers, 2);
        writer.body += &format!("always @(posedge clk) begin\n{first}{rest}end\n");
    }
    let shown = Vec::from_iter(writer.nets[INPUTS.len()..].iter().map(|net| &net.name[..]));
    let body = format!("{}assign y = {{{}}};\n", writer.body, shown.join(", "));
    module_around(name, &body) + &writer.children
}

#[derive(Clone)]
struct Net {
    name: String,
    low: u32,
    width: u32,
}

impl Net {
    fn range(&self) -> String {
        format!("[{}:{}]", self.low + self.width - 1, self.low)
    }

    /// `width` bits from its bit number `first`.
    fn select(&self, first: u32, width: u32) -> String {
        format!("{}{}", self.name, Self { low: self.low + first, width, ..self.clone() }.range())
    }
}

struct Writer<'a> {
    random: &'a mut Rng,
    /// The nets that may be read. A wire joins them once it is driven, so there is no loop.
    nets: Vec<Net>,
    body: String,
    children: String,
}

impl Writer<'_> {
    fn width(&mut self) -> u32 {
        WIDTHS[self.random.usize(..WIDTHS.len())]
    }

    fn new_net(&mut self) -> Net {
        let low = if self.random.u8(..4) == 0 { self.random.u32(..9) } else { 0 };
        Net { name: format!("n{}", self.nets.len()), low, width: self.width() }
    }

    fn declare(&mut self, kind: &str) -> Net {
        let net = self.new_net();
        let has_value = kind == "reg" && self.random.u8(..8) == 0;
        let value = if has_value { format!(" = {}", self.literal(net.width)) } else { "".into() };
        self.body += &format!("{kind} {} {}{value};\n", net.range(), net.name);
        self.nets.push(net.clone());
        net
    }

    fn literal(&mut self, width: u32) -> String {
        let ones = u128::MAX >> (128 - width);
        let values = [0, 1, ones, ones / 2 + 1, self.random.u128(..40), self.random.u128(..)];
        format!("{width}'h{:x}", values[self.random.usize(..values.len())] & ones)
    }

    fn rom_word(&mut self, width: u32) -> String {
        match self.random.u32(..width) {
            low @ 1.. if self.random.bool() => {
                format!("{{{}, {}}}", self.literal(width - low), self.literal(low))
            }
            _ => self.literal(width),
        }
    }

    fn slice_of(&mut self, net: &Net) -> String {
        let first = self.random.u32(..net.width);
        match self.random.u8(..4) {
            0 => format!("{}[{}]", net.name, net.low + first),
            1 => net.select(first, self.random.u32(1..=net.width - first)),
            _ => net.name.clone(),
        }
    }

    fn any_net(&mut self) -> Net {
        self.nets[self.random.usize(..self.nets.len())].clone()
    }

    fn expression(&mut self, depth: u32) -> String {
        if depth == 0 || self.random.u8(..6) == 0 {
            let (net, width) = (self.any_net(), self.width());
            return match self.random.u8(..12) {
                0 => {
                    self.random.choice([0, 1, 2, 4, 31, 32, 1 << 30, i32::MAX]).unwrap().to_string()
                }
                1 | 2 => self.literal(width),
                3 => format!("$signed({})", self.slice_of(&net)),
                _ => self.slice_of(&net),
            };
        }
        let [a, b, c] = [(); 3].map(|()| self.expression(depth - 1));
        let text = match self.random.u8(..16) {
            0..=2 => format!("{}{a}", self.random.choice(UNARY).unwrap()),
            3 | 4 => format!("{a} ? {b} : {c}"),
            5 => return format!("{{{a}, {b}}}"),
            6 => return format!("{{{}{{{a}}}}}", self.random.u8(1..4)),
            7 => return format!("{}({a})", self.random.choice(["$signed", "$unsigned"]).unwrap()),
            _ => {
                let operators = Vec::from_iter(BINARY.split(' '));
                let space = if self.random.u8(..30) == 0 { "" } else { " " };
                format!("{a}{space}{}{space}{b}", self.random.choice(operators).unwrap())
            }
        };
        // Without brackets, the tools' precedence is tested too.
        if self.random.u8(..3) == 0 { text } else { format!("({text})") }
    }

    fn wire(&mut self) {
        let (value, net) = (self.expression(3), self.new_net());
        self.body += &format!("wire {} {} = {value};\n", net.range(), net.name);
        self.nets.push(net);
    }

    fn split_wire(&mut self) {
        let values = [(); 2].map(|()| self.expression(2));
        let net = self.declare("wire");
        let cut = self.random.u32(..net.width);
        self.body += &match (cut, self.random.bool()) {
            (0, _) => format!("assign {} = {};\n", net.name, values[0]),
            (_, is_joint) => {
                let (low, high) = (net.select(0, cut), net.select(cut, net.width - cut));
                match is_joint {
                    true => format!("assign {{{low}, {high}}} = {};\n", values[0]),
                    false => {
                        format!("assign {low} = {};\nassign {high} = {};\n", values[0], values[1])
                    }
                }
            }
        };
    }

    fn statement(&mut self, registers: &[Net], depth: u32) -> String {
        let choice = if depth == 0 { 0 } else { self.random.u8(..5) };
        if choice < 2 {
            let target = |_| {
                let net = &registers[self.random.usize(..registers.len())];
                self.slice_of(net)
            };
            let targets = Vec::from_iter((0..1 + 2 * choice).map(target));
            return format!("{{{}}} <= {};\n", targets.join(", "), self.expression(2));
        }
        let [first, second] = [(); 2].map(|()| self.statement(registers, depth - 1));
        match choice {
            2 => format!("begin {first}{second}end\n"),
            3 => format!("if ({}) {first}", self.expression(1)),
            _ => format!("if ({}) {first}else {second}", self.expression(1)),
        }
    }

    /// A wire of `bits` bits.
    fn address(&mut self, bits: u32) -> String {
        let (name, value) = (format!("address{}", self.nets.len()), self.expression(1));
        self.body += &format!("wire [{}:0] {name} = {value};\n", bits - 1);
        name
    }

    fn array_rom(&mut self) {
        let words = self.random.u32(2..10);
        let address = self.address((words - 1).ilog2() + 1);
        let net = self.declare("reg");
        let (rom, range, last) = (format!("rom_{}", net.name), net.range(), words - 1);
        self.body += &format!("reg {range} {rom}[0:{last}];\n");
        self.body += &format!("always @(posedge clk) {} <= {rom}[{address}];\n", net.name);
        for word in 0..words {
            let value = self.rom_word(net.width);
            self.body += &format!("initial {rom}[{word}] = {value};\n");
        }
    }

    fn case_rom(&mut self) {
        let (address, net) = (self.address(3), self.declare("reg"));
        let (event, assign) = if self.random.bool() { ("*", "=") } else { ("(posedge clk)", "<=") };
        let mut labels = Vec::from_iter((0..8).map(|label| format!("3'd{label}")));
        self.random.shuffle(&mut labels);
        labels.truncate(self.random.usize(..=8));
        self.body += &format!("always @{event} case ({address})\n");
        for label in labels.into_iter().chain(["default".into()]) {
            let value = self.rom_word(net.width);
            self.body += &format!("{label}: {} {assign} {value};\n", net.name);
        }
        self.body += "endcase\n";
    }

    fn instance(&mut self, parent: &str) {
        let name = format!("{parent}_{}", self.nets.len());
        let connect = |(port, width): (&str, u32)| match self.random.u8(..8) {
            0 => format!(".{port}({}), ", self.literal(width)),
            1 => format!(
                ".{port}($signed({port}) {} ~{port}), ",
                ["+", "*", ">>"][width as usize % 3]
            ),
            2 => format!(".{port}(-$signed({port})), "),
            _ => format!(".{port}({port}), "),
        };
        let inputs = INPUTS.map(connect).concat();
        let output = Net { width: OUTPUT_BITS, ..self.new_net() };
        self.body += &format!("wire {} {};\n", output.range(), output.name);
        self.body += &format!("{name} u_{name} (.clk(clk), {inputs}.y({}));\n", output.name);
        self.children += &module(self.random, &name);
        self.nets.push(output);
    }
}
