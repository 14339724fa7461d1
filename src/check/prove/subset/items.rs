//! The subset's modules, declarations, processes and instances.

use super::lexer::{Lexer, Token, TokenKind, literal_value};
use super::nets::{Direction, Instance, Module, Net, Operand, Slice, Storage};
use super::{Parsed, at_line};
use crate::netlist::MAX_VECTOR_BITS;
use crate::support::error::quoted;
use num_bigint::BigUint;
use std::collections::{BTreeMap, BTreeSet};

const MAX_NESTING: usize = 256;

pub(super) struct Parser<'a> {
    lexer: Lexer<'a>,
    pub token: Token<'a>,
    /// The module that is being read.
    pub module: Module<'a>,
    processes: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(verilog: &'a str) -> Parsed<Self> {
        let mut lexer = Lexer::new(verilog);
        let token = lexer.next()?;
        Ok(Self { lexer, token, module: Module::default(), processes: 0, depth: 0 })
    }

    pub fn advance(&mut self) -> Parsed<Token<'a>> {
        Ok(std::mem::replace(&mut self.token, self.lexer.next()?))
    }

    pub fn take(&mut self, text: &str) -> Parsed<bool> {
        if self.token.text == text { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub fn expect(&mut self, text: &str) -> Parsed<Token<'a>> {
        if self.token.text == text { self.advance() } else { self.expected(&format!("`{text}`")) }
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        let Token { kind, text, line } = self.token;
        let found = if kind == TokenKind::End { "the end".into() } else { quoted(text) };
        at_line(line, format!("expected {what}, found {found}"))
    }

    pub fn name(&mut self) -> Parsed<&'a str> {
        if self.token.kind == TokenKind::Name {
            Ok(self.advance()?.text)
        } else {
            self.expected("a name")
        }
    }

    pub fn integer(&mut self) -> Parsed<u32> {
        match self.token.kind {
            TokenKind::Number { value: Some(value), width: None } => self.advance().map(|_| value),
            _ => self.expected("a plain decimal number"),
        }
    }

    /// A literal of exactly `width` bits, and its value if that is small.
    fn literal(&mut self, width: u32) -> Parsed<Option<u32>> {
        match self.token.kind {
            TokenKind::Number { value, width: found } if found == Some(width) => {
                self.advance().map(|_| value)
            }
            _ => self.expected(&format!("a constant of {width} bits")),
        }
    }

    /// A word of a ROM: a literal of exactly `width` bits, or a concatenation of literals that has as many.
    fn rom_constant(&mut self, width: u32) -> Parsed<BigUint> {
        let (is_joined, mut left, mut value) = (self.take("{")?, width, BigUint::ZERO);
        while left > 0 {
            let bits = match self.token.kind {
                TokenKind::Number { width: Some(bits), .. } if is_joined && bits < left => bits,
                _ => left,
            };
            value = value << bits | literal_value(self.token.text).unwrap_or_default();
            self.literal(bits)?;
            left -= bits;
            if is_joined {
                self.expect(if left > 0 { "," } else { "}" })?;
            }
        }
        Ok(value)
    }

    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            return at_line(self.token.line, format!("this nests deeper than {MAX_NESTING}"));
        }
        self.depth += 1;
        let found = read(self);
        self.depth -= 1;
        found
    }

    pub fn file(mut self) -> Parsed<BTreeMap<&'a str, Module<'a>>> {
        let mut modules = BTreeMap::new();
        while self.token.kind != TokenKind::End {
            let line = self.expect("module")?.line;
            let name = self.name()?;
            self.module.line = line;
            self.list(Self::port)?;
            while !self.take("endmodule")? {
                self.item()?;
            }
            if modules.insert(name, std::mem::take(&mut self.module)).is_some() {
                return at_line(line, format!("module `{name}` is defined twice"));
            }
        }
        Ok(modules)
    }

    /// `(entry, entry);`
    fn list(&mut self, mut entry: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        self.expect("(")?;
        entry(self)?;
        while self.take(",")? {
            entry(self)?;
        }
        self.expect(")")?;
        self.expect(";").map(drop)
    }

    /// One statement, or several between `begin` and `end`.
    fn block(&mut self, mut statement: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        if !self.take("begin")? {
            return statement(self);
        }
        while !self.take("end")? {
            statement(self)?;
        }
        Ok(())
    }

    fn port(&mut self) -> Parsed<()> {
        let Token { text, line, .. } = self.token;
        let direction = match text {
            "input" => Direction::Input,
            "output" => Direction::Output,
            _ => return self.expected("`input` or `output`"),
        };
        self.advance()?;
        let is_register = direction == Direction::Output && self.take("reg")?;
        if !is_register {
            self.take("wire")?;
        }
        let storage = if is_register { Storage::Register } else { Storage::Wire };
        let mut net = Net::new(storage, self.range()?, line);
        net.direction = Some(direction);
        let name = self.name()?;
        self.module.declare(name, net)
    }

    /// The highest and lowest bit of a declaration.
    fn range(&mut self) -> Parsed<(u32, u32)> {
        let line = self.token.line;
        if self.token.text != "[" {
            return Ok((0, 0));
        }
        match self.bounds()? {
            (high, low) if low <= high && high < MAX_VECTOR_BITS => Ok((high, low)),
            _ => at_line(line, format!("a range must be [high:low], below bit {MAX_VECTOR_BITS}")),
        }
    }

    fn bounds(&mut self) -> Parsed<(u32, u32)> {
        self.expect("[")?;
        let first = self.integer()?;
        self.expect(":")?;
        let second = self.integer()?;
        self.expect("]").map(|_| (first, second))
    }

    fn item(&mut self) -> Parsed<()> {
        let Token { kind, text, line } = self.token;
        match (kind, text) {
            (_, "wire" | "reg") => self.declarations(),
            (_, "assign") => {
                self.advance()?;
                let target = self.target()?;
                self.expect("=")?;
                self.value_for(&target)?;
                self.expect(";")?;
                target.iter().try_for_each(|slice| self.module.drive_wire(slice, line))
            }
            (_, "always") => self.process(),
            (_, "initial") => self.advance().and_then(|_| self.block(Self::rom_word)),
            (TokenKind::Name, _) => self.instance(),
            _ => self.expected("`wire`, `reg`, `assign`, `always`, `initial` or an instance"),
        }
    }

    fn declarations(&mut self) -> Parsed<()> {
        let is_wire = self.advance()?.text == "wire";
        let range @ (high, low) = self.range()?;
        loop {
            let (line, name) = (self.token.line, self.name()?);
            let storage = match self.token.text {
                _ if is_wire => Storage::Wire,
                "[" => match self.bounds()? {
                    (0, last @ 1..) => Storage::Rom(last + 1, BTreeSet::new()),
                    _ => return at_line(line, "a ROM's words must be [0:last]"),
                },
                _ => Storage::Register,
            };
            let is_register = storage == Storage::Register;
            self.module.declare(name, Net::new(storage, range, line))?;
            if is_wire && self.take("=")? {
                let target = Slice { net: name, low, high };
                self.value_for(&[target])?;
                self.module.drive_wire(&target, line)?;
            } else if is_register && self.take("=")? {
                // A proof holds from any state, so from this one too.
                let TokenKind::Number { .. } = self.token.kind else {
                    return self.expected("a number");
                };
                self.advance()?;
            }
            if !self.take(",")? {
                return self.expect(";").map(drop);
            }
        }
    }

    fn process(&mut self) -> Parsed<()> {
        let line = self.advance()?.line;
        self.processes += 1;
        self.expect("@")?;
        if self.take("*")? || self.take("(*)")? {
            let is_block = self.take("begin")?;
            if self.token.text != "case" {
                return at_line(line, "`always @*` must be a `case` of constants: use a wire");
            }
            self.case_of_constants("=")?;
            return if is_block { self.expect("end").map(drop) } else { Ok(()) };
        }
        if !(self.take("(")? && self.take("posedge")? && self.token.text == "clk") {
            return at_line(line, "a process must be `always @(posedge clk)`, or a ROM's `case`");
        }
        self.clock()?;
        self.expect(")")?;
        self.clocked_statement()
    }

    fn clock(&mut self) -> Parsed<()> {
        let line = self.expect("clk")?.line;
        match self.module.port("clk") {
            Some(_) => Ok(()),
            None => at_line(line, "this module has no input `clk`"),
        }
    }

    fn clocked_statement(&mut self) -> Parsed<()> {
        self.nested(|parser| match parser.token.text {
            "begin" => parser.block(Self::clocked_statement),
            "if" => {
                parser.advance()?;
                parser.expect("(")?;
                parser.sized_expression()?;
                parser.expect(")")?;
                parser.clocked_statement()?;
                if parser.take("else")? { parser.clocked_statement() } else { Ok(()) }
            }
            "case" => parser.case_of_constants("<="),
            _ => parser.register_assignment(),
        })
    }

    fn register_assignment(&mut self) -> Parsed<()> {
        let line = self.token.line;
        let target = self.target()?;
        if self.token.text == "=" {
            let net = target[0].net;
            return at_line(line, format!("`{net}` has a blocking assignment: write <="));
        }
        self.expect("<=")?;
        match self.module.nets.get(self.token.text).map(|net| &net.storage) {
            Some(&Storage::Rom(words, _)) => self.rom_read(words)?,
            _ => self.value_for(&target)?,
        }
        self.expect(";")?;
        target.iter().try_for_each(|slice| self.module.drive(slice, line, Some(self.processes)))
    }

    /// Tools differ on the extra bits of a wider address.
    fn rom_read(&mut self, words: u32) -> Parsed<()> {
        let Token { text: name, line, .. } = self.advance()?;
        self.expect("[")?;
        let (address, bits) = (self.slice()?, (words - 1).ilog2() + 1);
        if address.width() != bits {
            return at_line(line, format!("`{name}` needs a {bits}-bit address"));
        }
        self.expect("]").map(drop)
    }

    fn rom_word(&mut self) -> Parsed<()> {
        let (line, name) = (self.token.line, self.name()?);
        let is_rom = |net: &&Net| matches!(net.storage, Storage::Rom(..));
        let Some(width) = self.module.nets.get(name).filter(is_rom).map(Net::width) else {
            return at_line(line, format!("`{name}` is not a ROM, and `initial` only fills those"));
        };
        self.expect("[")?;
        let word = self.integer()?;
        self.expect("]")?;
        self.expect("=")?;
        self.rom_constant(width)?;
        self.expect(";")?;
        if let Some(Net { storage: Storage::Rom(words, set), .. }) = self.module.nets.get_mut(name)
            && (word >= *words || !set.insert(word))
        {
            return at_line(line, format!("word {word} of `{name}` is set twice, or past its end"));
        }
        Ok(())
    }

    /// A ROM whose arms use `assignment`. Each sets the same bits, and there is a default, so it makes
    /// no latch.
    fn case_of_constants(&mut self, assignment: &str) -> Parsed<()> {
        self.expect("case")?;
        self.expect("(")?;
        let address = self.slice()?;
        self.expect(")")?;
        let (mut labels, mut values, mut word) = (BTreeSet::new(), BTreeSet::new(), None);
        loop {
            let (line, is_default) = (self.token.line, self.take("default")?);
            if self.token.text == "endcase" {
                return self.expected("`default`");
            }
            if !is_default && !labels.insert(self.literal(address.width())?) {
                return at_line(line, "this label is used twice");
            }
            self.expect(":")?;
            let Slice { net, low, high } = self.slice()?;
            if *word.get_or_insert((net, low, high)) != (net, low, high) {
                return at_line(line, "each arm of a `case` must set the same reg");
            }
            self.expect(assignment)?;
            values.insert(self.rom_constant(high - low + 1)?);
            self.expect(";")?;
            if is_default {
                // Icarus finds that such a block reads nothing, and never runs it.
                if values.len() == 1 {
                    return at_line(
                        line,
                        format!("this `case` gives `{net}` one value: use a wire"),
                    );
                }
                self.expect("endcase")?;
                return self.module.drive(&Slice { net, low, high }, line, Some(self.processes));
            }
        }
    }

    fn instance(&mut self) -> Parsed<()> {
        let (line, module, name) = (self.token.line, self.name()?, self.name()?);
        let mut connections = BTreeMap::new();
        self.list(|parser| {
            let (line, port) = (parser.expect(".")?.line, parser.name()?);
            parser.expect("(")?;
            let operand = match port {
                "clk" => parser.clock().map(|()| Operand::self_determined(1))?,
                _ => parser.sized_expression()?,
            };
            if connections.insert(port, (operand, line)).is_some() {
                return at_line(line, format!("port `{port}` of `{name}` is connected twice"));
            }
            parser.expect(")").map(drop)
        })?;
        self.module.instances.push(Instance { module, name, line, connections });
        Ok(())
    }
}
