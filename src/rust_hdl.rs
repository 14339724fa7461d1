//! The ALU as a block for [rust-hdl](https://crates.io/crates/rust-hdl) firmware.

use crate::check::generate;
use crate::design::Design;
use crate::flow::sha256;
use crate::hardware::{Core, Timeline};
use crate::model::{Flag, Model, Outcome};
use crate::netlist::verilog::wrappers::{bare_instance, guarded};
use crate::support::error::refuse;
use rust_hdl::prelude::*;

/// An ALU with `W`-bit words. It runs the golden model in rust-hdl's simulator, and is the generated
/// core under `generate_verilog`. As in the Verilog, hold `rst` for a cycle before use, and read
/// `result` and `flags` only while `out_valid` is high.
///
/// ```
/// use lns_alu::{Base, Design, LnsAlu};
///
/// let design = Design::builder(Base::root_of_two(10)?).latency(9).build()?;
/// assert_eq!(LnsAlu::<16>::new(&design)?.latency(), 9);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(LogicBlock)]
pub struct LnsAlu<const W: usize> {
    /// The clock.
    pub clock: Signal<In, Clock>,
    /// Synchronous reset: one cycle drops all in flight, and its own input.
    pub rst: Signal<In, Bit>,
    /// Set when `op`, `x` and `y` hold an operation.
    pub in_valid: Signal<In, Bit>,
    /// An [`Op::code`](crate::Op::code).
    pub op: Signal<In, Bits<3>>,
    /// The first operand.
    pub x: Signal<In, Bits<W>>,
    /// The second operand.
    pub y: Signal<In, Bits<W>>,
    /// `in_valid`, after the latency.
    pub out_valid: Signal<Out, Bit>,
    /// The result's word.
    pub result: Signal<Out, Bits<W>>,
    /// `{invalid, overflow, underflow}`.
    pub flags: Signal<Out, Bits<3>>,
    // The derive takes a field for a signal unless its name starts with an underscore.
    _core: Core,
    _timeline: Timeline<Outcome>,
}

impl<const W: usize> LnsAlu<W> {
    /// Generates the core. Its modules get a suffix from the design's settings, so that any number
    /// of designs can share one firmware.
    pub fn new(design: &Design) -> crate::Result<Self> {
        if design.width() as usize != W {
            refuse!(
                "the design has {0}-bit words, and the block {W}: use LnsAlu<{0}>",
                design.width()
            );
        }
        let suffix = sha256(design.flags().join(" ").as_bytes());
        let core = generate(&design.with_name_suffix(&suffix[..8]))?;
        Ok(Self {
            clock: Signal::default(),
            rst: Signal::default(),
            in_valid: Signal::default(),
            op: Signal::default(),
            x: Signal::default(),
            y: Signal::default(),
            out_valid: Signal::default(),
            result: Signal::default(),
            flags: Signal::default(),
            _timeline: Timeline::new(core.latency()),
            _core: core,
        })
    }

    /// Cycles from `in_valid` to `out_valid`.
    pub fn latency(&self) -> u32 {
        self._core.latency()
    }

    /// The golden model, which also converts numbers to words.
    pub fn model(&self) -> &Model {
        self._core.model()
    }
}

impl<const W: usize> Logic for LnsAlu<W> {
    fn update(&mut self) {
        if !self.clock.pos_edge() {
            return;
        }
        let apply = || {
            self.model().apply_code(
                self.op.val().to_u8(),
                self.x.val().to_u32(),
                self.y.val().to_u32(),
            )
        };
        let entering = self.in_valid.val().then(apply);
        self._timeline.clock(self.rst.val(), entering);
        let due = self._timeline.take_due();
        self.out_valid.next = due.is_some();
        if let Some(outcome) = due {
            self.result.next = bits(outcome.word.into());
            self.flags.next = bits(Flag::bits(outcome.flag).into());
        }
    }

    fn connect(&mut self) {
        self.out_valid.connect();
        self.result.connect();
        self.flags.connect();
    }

    fn hdl(&self) -> Verilog {
        let name = self._core.design().name();
        let pinout = &self._core.pinout;
        let code = bare_instance(name, "clock", &pinout.inputs, &pinout.outputs);
        // rust-hdl prints the cores once for each block, even when two blocks are alike.
        Verilog::Wrapper(Wrapper { code, cores: guarded(name, self._core.verilog()) })
    }
}
