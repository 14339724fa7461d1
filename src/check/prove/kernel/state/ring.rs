//! A ring buffer's module, by one step from any value of its counters.
//!
//! `writes` counts the writes since a reset, and is the address of the next. `advances` counts likewise,
//! and its top bit stays set once it has been round. A read takes the word at `advances` less `tap`, or
//! the initial value if that is negative. So if operation n reads between the advances of n - 1 and n, it
//! gets what operation n - tap wrote, provided that this is written and not yet overwritten. The caller
//! checks those conditions.

use crate::check::prove::engine::{
    Bit, Circuit, Cuts, Logic, Net, Roms, Run, Word, constant, extended,
};
use crate::check::prove::prover::{ProofResult, Prover, free_running, ports};
use crate::check::prove::refusal;

/// The cycles from `tap` to `previous`.
pub(super) const LATENCY: u32 = 3;

/// No RAM of the subset has more.
const MAX_ADDRESS_BITS: usize = 16;

/// The ring has 2^`bits` words.
pub(super) fn prove(prover: &Prover, module: &str, bits: u32, initial: &Word) -> ProofResult<()> {
    let width = initial.len() as u32;
    let inputs =
        [("rst", 1), ("enable", 1), ("valid", 1), ("x", width), ("advance", 1), ("tap", bits + 1)];
    prover.require_ports(module, &ports(inputs), &ports([("previous", width)]))?;
    let (g, circuit, bits) = (&Logic::new(), &prover.circuit(module, &Cuts::new())?, bits as usize);
    let counter = |name, width| {
        circuit.named(name).filter(|nets| nets.len() == width && bits <= MAX_ADDRESS_BITS)
    };
    let (Some(writes), Some(advances), [ram]) =
        (counter("writes", bits), counter("advances", bits + 1), &circuit.rams()[..])
    else {
        return Err(refusal(format!("`{module}` lacks the counters or the RAM of a ring")).into());
    };
    let require =
        |claim, what: &str| prover.require(g, claim, &format!("`{module}` may not {what}"));
    let counters = [writes, advances].concat();
    require(
        clears(g, circuit, &counters, &["enable", "valid", "x", "advance", "tap"]),
        "be cleared by a reset",
    )?;

    let (written, advanced) = (g.free(bits), g.free(bits + 1));
    let count = [&written[..], &advanced].concat();
    let one_step = || {
        let mut run = Run::new(g, circuit, Roms::Real);
        run.set("rst", 0, vec![Bit::ZERO]);
        run.set_nets(&counters, 0, &count);
        run.set_x("tap", 0);
        run
    };
    // On an idle cycle x may be X.
    let mut run = one_step();
    run.set_x("x", 0);
    let [valid, advance] = ["valid", "advance"].map(|port| run.read(port, 0));
    let mut next =
        g.add(&extended(&advanced[..bits], bits + 1, false), &extended(&advance, bits + 1, false));
    next[bits] = g.or(next[bits], advanced[bits]);
    let next = [g.add(&written, &extended(&valid, bits, false)), next].concat();
    require(has(g, &mut run, &counters, 1, &next), "count its writes and its advances")?;
    let is_enabled = has(g, &mut run, &ram.write_enable[..1], 0, &valid);
    let mut run = one_step();
    run.set("valid", 0, vec![Bit::ONE]);
    let x = run.read("x", 0);
    let ports = [(ram.write_address, &written), (ram.write_data, &x)];
    let is_stored = g.all(ports.map(|(nets, value)| has(g, &mut run, nets, 0, value)));
    require(
        g.all([is_enabled, is_stored, (ram.words == 1 << bits).into()]),
        "write each value to its own word",
    )?;

    let mut run = free_running(g, circuit, Roms::Real);
    run.set_nets(&counters, 0, &count);
    (0..=LATENCY).for_each(|cycle| run.set_x("x", cycle));
    (1..=LATENCY).for_each(|cycle| run.set_x("tap", cycle));
    let tap = run.read("tap", 0);
    let address = g.subtract(&advanced, &tap)[..bits].to_vec();
    require(has(g, &mut run, ram.read_address, 1, &address), "read the word of its tap")?;
    let (is_unwritten, word) = (g.less(&advanced, &tap, false), run.read_nets(ram.read_data, 1));
    let is_known = g.implies(
        g.or(is_unwritten, run.are_known(ram.read_data, 1)),
        run.is_known(&["previous"], LATENCY),
    );
    let gives = g.equal(&run.read("previous", LATENCY), &g.choose(is_unwritten, initial, &word));
    require(g.and(gives, is_known), "give that word, or else its initial value")
}

/// Whether `nets` have `value`, and no X. They may have more bits, which are then zero.
pub(super) fn has(g: &Logic, run: &mut Run, nets: &[Net], cycle: u32, value: &[Bit]) -> Bit {
    let width = nets.len().max(value.len());
    let [found, wanted] =
        [&run.read_nets(nets, cycle)[..], value].map(|word| extended(word, width, false));
    g.and(g.equal(&found, &wanted), run.are_known(nets, cycle))
}

/// Whether a reset clears `nets`, from any state and with X on the `other` inputs.
pub(super) fn clears(g: &Logic, circuit: &Circuit, nets: &[Net], others: &[&str]) -> Bit {
    let mut run = Run::new(g, circuit, Roms::Real);
    run.set("rst", 0, vec![Bit::ONE]);
    others.iter().for_each(|port| run.set_x(port, 0));
    has(g, &mut run, nets, 1, &constant(0, nets.len()))
}
