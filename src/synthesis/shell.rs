//! A core inside a board's shell, with the vectors of its power-on self-test.

use crate::design::{DEFAULT_NAME, Op};
use crate::flow::board::Board;
use crate::flow::serial::BAUD;
use crate::hardware::Core;
use crate::model::{Flag, State};
use crate::netlist::verilog::{enclosed, wrappers};
use crate::unit::StimulusDriver;
use num_bigint::BigUint;

const ALU_SHELL: &str = include_str!("../../hdl/lns_alu_shell.v");
const UNIT_SHELL: &str = include_str!("../../hdl/lns_alu_unit_shell.v");
const UART: [&str; 3] = [
    include_str!("../../hdl/lns_alu_uart_rx.v"),
    include_str!("../../hdl/lns_alu_uart_reply.v"),
    include_str!("../../hdl/lns_alu_uart_tx.v"),
];
const UNIT_TESTS: usize = 4;

/// All the Verilog of the module `top`.
pub(super) fn in_shell(core: &Core, board: &Board, top: &str) -> String {
    let (name, signature, is_alu) = (core.design().name(), &core.signature, core.unit().is_alu());
    let (mut parameters, vectors) = match is_alu {
        true => (vec![("W", core.design().width().to_string())], self_test(core)),
        false => {
            let sizes =
                [("IN_BITS", signature.input_bits()), ("OUT_BITS", signature.output_bits())]
                    .map(|(name, bits)| (name, bits.to_string()));
            (
                [&sizes[..], &[("HAS_LAST", format!("1'b{}", u8::from(signature.has_beats())))]]
                    .concat(),
                unit_self_test(core),
            )
        }
    };
    parameters.extend([
        ("CLOCKS_PER_BIT", format!("16'd{}", (board.clock_mhz * 1_000_000 + BAUD / 2) / BAUD)),
        ("LED_ACTIVE_LOW", format!("1'b{}", u8::from(board.led_is_active_low))),
        ("TESTS", format!("8'd{}", vectors.len())),
        ("TEST_VECTORS", format!("{{{}}}", vectors.join(","))),
    ]);
    let (shell, pins) = match is_alu {
        true => (ALU_SHELL, wrappers::board(top, &format!("{name}_shell"), &parameters)),
        false => {
            let sides = [&signature.inputs, &signature.outputs]
                .map(|ports| ports.iter().map(|port| (port.name.clone(), port.bits())).collect());
            (UNIT_SHELL, wrappers::unit_board(top, name, &parameters, &sides, core.interval() > 1))
        }
    };
    let shell = [shell, UART[0], UART[1], UART[2]]
        .map(|text| format!("\n{}", text.replace(DEFAULT_NAME, name)))
        .concat();
    format!("{}\n{}", core.verilog(), enclosed(&(pins + &shell)))
}

/// Random operations of one beat each, the last first.
fn unit_self_test(core: &Core) -> Vec<String> {
    let (signature, kind, mut state, mut discard) =
        (&core.signature, &core.unit().kind, State::default(), |_: &[u32]| Ok(()));
    let mut driver = StimulusDriver::new(&core.fitted, 1, &mut discard);
    let vector = |_| {
        let mut operation = Vec::new();
        kind.draw(&mut driver, &mut operation);
        let beat = &operation[operation.len() - signature.beat_length()..];
        let outputs = kind.run(&core.fitted, &mut state, beat);
        let widths = signature.outputs.iter().map(|port| port.bits());
        let above = outputs
            .values
            .iter()
            .zip(widths)
            .rev()
            .fold(BigUint::from(Flag::bits(outputs.flag)), |packed, (value, bits)| {
                packed << bits | value
            });
        format!(
            "\n          {}'h{:x}",
            signature.input_bits() + signature.output_bits() + 3,
            above << signature.input_bits() | signature.packed(beat)
        )
    };
    Vec::from_iter((0..UNIT_TESTS).map(vector)).into_iter().rev().collect()
}

/// Operations and their results, as the shell's literals.
fn self_test(core: &Core) -> Vec<String> {
    let (model, width) = (core.model(), core.design().width());
    let word = |value: f64| model.encode(value).word;
    let pairs = [(1.25, 1.0), (0.3, 7.0), (1.02, 0.97)];
    let ops = Op::ALL.into_iter().filter(|op| core.design().has(*op) || !Op::ORDERING.contains(op));
    let tests =
        pairs.into_iter().flat_map(|(x, y)| ops.clone().map(move |op| (op, word(x), word(y))));
    let vector = |(op, x, y): (Op, u32, u32)| {
        let outcome = model.apply(op, x, y);
        let fields = [
            (Flag::bits(outcome.flag).into(), 3),
            (outcome.word, width),
            (op.code().into(), 3),
            (y, width),
            (x, width),
        ];
        let packed = fields
            .into_iter()
            .fold(0u128, |packed, (value, bits): (u32, u32)| packed << bits | u128::from(value));
        format!("\n          {}'h{packed:x}", 3 * width + 6)
    };
    tests.map(vector).collect()
}
