//! Generation, which ends by running the finished circuit against the model.

use super::Simulation;
use crate::design::Design;
use crate::hardware::Core;
use crate::netlist::Module;
use crate::support::error::{Error, Result};
use crate::support::progress;
use crate::unit::Unit;

/// A long interval gets fewer operations, which take about this many cycles.
const MAX_CYCLES: u32 = 1 << 14;

/// Generates the ALU of `design`, having checked its table on every difference.
///
/// ```
/// use lns_alu::{Base, Design, generate};
///
/// let core = generate(&Design::builder(Base::root_of_two(10)?).latency(8).build()?)?;
/// assert!(core.verilog().contains("module lns_alu ("));
/// assert_eq!(core.latency(), 8);
/// # Ok::<(), lns_alu::Error>(())
/// ```
pub fn generate(design: &Design) -> Result<Core> {
    Unit::alu(design).generate()
}

impl Unit {
    /// Builds the tables, checks them on every input, and writes the Verilog. At F = 23 that takes
    /// some seconds. The circuit must also give the model's bits for a few operations, or the
    /// result is an [`Error::Internal`].
    pub fn generate(&self) -> Result<Core> {
        let (core, circuit) = self.build()?;
        self_check(&core, &circuit).map(|()| core)
    }
}

fn self_check(core: &Core, circuit: &Module) -> Result<()> {
    let operations = (MAX_CYCLES / core.interval()).clamp(2, Simulation::SELF_CHECKED);
    let is_long = operations < Simulation::SELF_CHECKED;
    let _spinner = is_long.then(|| progress::spinner("checking the circuit"));
    match Simulation::sample(operations).run_circuit(core, circuit)?.mismatch {
        Some(mismatch) => Err(Error::Internal(format!(
            "the circuit failed its check against the model, so no Verilog is given. It has a \
             {mismatch}"
        ))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flags::Flags;

    fn built(expression: &str, more: &[&str]) -> (Core, Module) {
        let flags = ["--format=signed", "--f=4", "--expr", expression];
        Flags::parse([&flags, more].concat()).unwrap().unit().unwrap().build().unwrap()
    }

    #[test]
    fn a_circuit_that_is_not_the_models_is_an_internal_error() {
        const FILTER: &str = "out y = x + 0.5*prev(x)";
        let (core, circuit) = built(FILTER, &["--interval=4", "--latency=20"]);
        assert!(self_check(&core, &circuit).is_ok());
        for (expression, flags, fault) in [
            ("out y = x + 0.4*prev(x)", ["--interval=4", "--latency=20"], "differs"),
            ("out y = x + 0.5*prev(x, 2)", ["--interval=4", "--latency=20"], "differs"),
            (FILTER, ["--interval=4", "--latency=21"], "a result is due"),
            (FILTER, ["--interval=40", "--latency=20"], "just once in each interval"),
        ] {
            let error = self_check(&core, &built(expression, &flags).1).unwrap_err();
            assert!(matches!(&error, Error::Internal(why) if why.contains(fault)), "{error}");
        }
    }
}
