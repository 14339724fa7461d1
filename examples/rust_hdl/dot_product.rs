//! a·b + c·d in rust-hdl, from two multipliers and an adder.

use lns_alu::{Base, Design, Format, LnsAlu, Op};
use rust_hdl::prelude::*;

/// One dot product a cycle.
#[derive(LogicBlock)]
pub struct DotProduct {
    pub clock: Signal<In, Clock>,
    pub rst: Signal<In, Bit>,
    pub in_valid: Signal<In, Bit>,
    pub a: Signal<In, Bits<16>>,
    pub b: Signal<In, Bits<16>>,
    pub c: Signal<In, Bits<16>>,
    pub d: Signal<In, Bits<16>>,
    pub out_valid: Signal<Out, Bit>,
    pub result: Signal<Out, Bits<16>>,
    pub flags: Signal<Out, Bits<3>>,
    first: LnsAlu<16>,
    second: LnsAlu<16>,
    pub sum: LnsAlu<16>,
    mul: Constant<Bits<3>>,
    add: Constant<Bits<3>>,
}

impl DotProduct {
    pub fn new() -> lns_alu::Result<Self> {
        let signed = Design::builder(Base::root_of_two(10)?).format(Format::Signed);
        let (multiplier, adder) =
            (signed.clone().ops([Op::Mul]).build()?, signed.ops([Op::Add]).build()?);
        Ok(Self {
            clock: Signal::default(),
            rst: Signal::default(),
            in_valid: Signal::default(),
            a: Signal::default(),
            b: Signal::default(),
            c: Signal::default(),
            d: Signal::default(),
            out_valid: Signal::default(),
            result: Signal::default(),
            flags: Signal::default(),
            first: LnsAlu::new(&multiplier)?,
            second: LnsAlu::new(&multiplier)?,
            sum: LnsAlu::new(&adder)?,
            mul: Constant::new(bits(Op::Mul.code().into())),
            add: Constant::new(bits(Op::Add.code().into())),
        })
    }
}

impl Logic for DotProduct {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, first, second, sum);
        self.first.rst.next = self.rst.val();
        self.first.in_valid.next = self.in_valid.val();
        self.first.op.next = self.mul.val();
        self.first.x.next = self.a.val();
        self.first.y.next = self.b.val();

        self.second.rst.next = self.rst.val();
        self.second.in_valid.next = self.in_valid.val();
        self.second.op.next = self.mul.val();
        self.second.x.next = self.c.val();
        self.second.y.next = self.d.val();

        self.sum.rst.next = self.rst.val();
        self.sum.in_valid.next = self.first.out_valid.val();
        self.sum.op.next = self.add.val();
        self.sum.x.next = self.first.result.val();
        self.sum.y.next = self.second.result.val();

        self.out_valid.next = self.sum.out_valid.val();
        self.result.next = self.sum.result.val();
        self.flags.next = self.sum.flags.val();
    }
}

/// One cycle's `rst`, `in_valid` and four operands.
pub type Cycle = (bool, bool, [u32; 4]);

/// Runs rust-hdl's simulator. Gives the valid result and flags, if any, after each clock edge.
pub fn simulate(block: &mut DotProduct, cycles: &[Cycle]) -> Vec<Option<(u32, u8)>> {
    let step = |&(rst, in_valid, [a, b, c, d]): &Cycle| {
        (block.rst.next, block.in_valid.next) = (rst, in_valid);
        [block.a.next, block.b.next, block.c.next, block.d.next] =
            [a, b, c, d].map(|word| bits(word.into()));
        for level in [false, true] {
            block.clock.next = level.into();
            assert!(rust_hdl::prelude::simulate(block, 100), "the logic settles");
        }
        block.out_valid.val().then(|| (block.result.val().to_u32(), block.flags.val().to_u8()))
    };
    cycles.iter().map(step).collect()
}
