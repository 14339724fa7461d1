//! Where each signal lies among the top module's ports.
//!
//! A cycle's inputs are one row of 32-bit words and its outputs another, with each port starting on
//! a new word. The simulator's harness packs them the same way.

use crate::netlist::verilog::Ports;
use crate::netlist::{Module, StreamField, StreamPorts};
use crate::unit::{Port, Role, Signature};
use num_bigint::BigUint;

/// Bits of a row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    low: u32,
    pub width: u32,
}

impl Field {
    /// The whole of the port `name`.
    pub fn of(ports: &Ports, name: &str) -> Self {
        let index =
            ports.iter().position(|port| port.0 == name).expect("the circuit has this port");
        Self {
            low: ports[..index].iter().map(|port| port.1.next_multiple_of(32)).sum(),
            width: ports[index].1,
        }
    }

    /// It may reach into the spare bits of its word.
    pub fn part(self, low: u32, width: u32) -> Self {
        Self { low: self.low + low, width }
    }

    pub fn word(self) -> usize {
        self.low as usize / 32
    }

    fn mask(self) -> u64 {
        ((1 << self.width) - 1) << (self.low % 32)
    }

    /// The field must have at most 32 bits.
    pub fn get(self, row: &[u32]) -> u32 {
        let next = row.get(self.word() + 1).map_or(0, |&next| u64::from(next) << 32);
        (((u64::from(row[self.word()]) | next) & self.mask()) >> (self.low % 32)) as u32
    }

    pub fn is_set(self, row: &[u32]) -> bool {
        self.get(row) == 1
    }

    /// The field must have at most 32 bits.
    pub fn set(self, row: &mut [u32], value: impl Into<u32>) {
        let placed = u64::from(value.into()) << (self.low % 32);
        for (word, shift) in row[self.word()..].iter_mut().zip([0, 32]) {
            let mask = (self.mask() >> shift) as u32;
            *word = *word & !mask | (placed >> shift) as u32 & mask;
        }
    }

    fn pieces(self) -> impl Iterator<Item = Self> {
        (0..self.width).step_by(32).map(move |low| self.part(low, (self.width - low).min(32)))
    }

    pub fn get_wide(self, row: &[u32]) -> BigUint {
        match self.width {
            ..=32 => self.get(row).into(),
            _ => BigUint::new(self.pieces().map(|piece| piece.get(row)).collect()),
        }
    }

    pub fn set_wide(self, row: &mut [u32], value: &BigUint) {
        let digits = value.iter_u32_digits().chain(std::iter::repeat(0));
        self.pieces().zip(digits).for_each(|(piece, digit)| piece.set(row, digit));
    }
}

/// A port's value, in one field or, for an array in a stream, in one for each element.
#[derive(Clone, Debug)]
pub(crate) struct Scattered(Vec<Field>);

impl Scattered {
    /// Some bits of the value, which must lie in one field.
    fn part(&self, low: u32, width: u32) -> Field {
        let each = self.0[0].width;
        self.0[(low / each) as usize].part(low % each, width)
    }

    pub fn get(&self, row: &[u32]) -> BigUint {
        match &self.0[..] {
            [whole] => whole.get_wide(row),
            fields => {
                fields.iter().rfold(BigUint::ZERO, |all, own| all << own.width | own.get_wide(row))
            }
        }
    }

    pub fn set(&self, row: &mut [u32], value: &BigUint) {
        let mut rest = value.clone();
        for field in &self.0 {
            field.set_wide(row, &rest);
            rest >>= field.width;
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Pinout {
    /// The ports, apart from the clock.
    pub inputs: Ports,
    pub outputs: Ports,
    pub reset: Field,
    pub in_valid: Field,
    /// `in_ready` or `s_axis_tready`, if there is one.
    pub in_ready: Option<Field>,
    /// One for each limb of a beat.
    pub operands: Vec<Field>,
    pub out_valid: Field,
    /// One for each output.
    pub results: Vec<Scattered>,
    pub flags: Field,
    pub stream: Option<StreamPins>,
}

#[derive(Clone, Debug)]
pub(crate) struct StreamPins {
    pub sink_ready: Field,
    /// `tlast` and `tuser`.
    pub in_tag: [Field; 2],
    pub out_tag: [Field; 2],
    /// The bits of `m_axis_tdata` from the end of each field to the next byte.
    pub out_padding: Vec<Field>,
}

impl Pinout {
    pub(super) fn new(
        circuit: &Module,
        signature: &Signature,
        stream: Option<&StreamPorts>,
        interval: u32,
    ) -> Self {
        let (inputs, outputs) = (circuit.inputs(), circuit.outputs());
        let (input, output) =
            (|name: &str| Field::of(&inputs, name), |name: &str| Field::of(&outputs, name));
        let in_data = |data: Field, fields: &[StreamField], name: &str| {
            let field =
                fields.iter().find(|field| field.name == name).expect("tdata has this field");
            field.places().map(|bits| data.part(bits.start, field.width)).collect()
        };
        let operand = |port: &Port| {
            let value = Scattered(match stream {
                None => vec![input(&port.name)],
                Some(_) if port.role == Role::Last => vec![input("s_axis_tlast")],
                Some(stream) => in_data(input("s_axis_tdata"), &stream.inputs, &port.name),
            });
            port.limbs().map(move |(low, width)| value.part(low, width))
        };
        let result = |name: &str| {
            Scattered(match stream {
                None => vec![output(name)],
                Some(stream) => in_data(output("m_axis_tdata"), &stream.outputs, name),
            })
        };
        Self {
            reset: input("rst"),
            in_valid: input(if stream.is_some() { "s_axis_tvalid" } else { "in_valid" }),
            in_ready: stream
                .map(|_| "s_axis_tready")
                .or((interval > 1).then_some("in_ready"))
                .map(output),
            operands: signature.inputs.iter().flat_map(operand).collect(),
            out_valid: output(if stream.is_some() { "m_axis_tvalid" } else { "out_valid" }),
            results: signature.outputs.iter().map(|port| result(&port.name)).collect(),
            flags: result("flags").part(0, 3),
            stream: stream.map(|stream| StreamPins {
                sink_ready: input("m_axis_tready"),
                out_padding: (stream
                    .outputs
                    .iter()
                    .flat_map(StreamField::places)
                    .map(|bits| bits.end))
                .filter(|end| end % 8 != 0)
                .map(|end| output("m_axis_tdata").part(end, 8 - end % 8))
                .collect(),
                in_tag: ["s_axis_tlast", "s_axis_tuser"].map(input),
                out_tag: ["m_axis_tlast", "m_axis_tuser"].map(output),
            }),
            inputs,
            outputs,
        }
    }
}
