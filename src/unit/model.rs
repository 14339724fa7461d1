//! The public golden model of any unit.

use super::{FittedTables, Outputs, Port, Signature, Unit};
use crate::model::State;
use crate::support::error::{Result, refuse};
use num_bigint::BigUint;
use std::sync::Arc;

/// What a unit's hardware gives, bit for bit, for the inputs of each valid cycle in turn. A clone
/// has the same state, and shares the tables.
///
/// ```
/// use lns_alu::Flags;
///
/// let unit = Flags::parse(["--format=signed", "--f=3", "--width=8", "--unit=dot"])?.unit()?;
/// let mut model = unit.model()?;
/// let [one, two] = [0u32, 8];
/// assert_eq!(model.step(&[0, one, one].map(Into::into))?, None);
/// let total = model.step(&[1, one, one].map(Into::into))?.expect("in_last is set");
/// assert_eq!(total.values, [two.into()]);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct UnitModel {
    unit: Unit,
    signature: Signature,
    fitted: Arc<FittedTables>,
    state: State,
    /// The beats so far of the operation under way.
    open: Vec<u32>,
}

impl Unit {
    /// Its golden model, as it is after a reset. This builds the tables, and no hardware.
    pub fn model(&self) -> Result<UnitModel> {
        let fitted = Arc::new(FittedTables::new(self.design(), &self.tables())?);
        let (unit, signature) = (self.clone(), self.signature());
        Ok(UnitModel { unit, signature, fitted, state: State::default(), open: Vec::new() })
    }
}

impl UnitModel {
    /// The ports that [`Self::step`] takes, in order.
    pub fn inputs(&self) -> &[Port] {
        &self.signature.inputs
    }

    /// The ports that it gives, in order.
    pub fn outputs(&self) -> &[Port] {
        &self.signature.outputs
    }

    /// Takes the bits of each input. Gives the outputs, unless the unit has `in_last` and that is 0.
    pub fn step(&mut self, inputs: &[BigUint]) -> Result<Option<Outputs>> {
        let ports = &self.signature.inputs;
        if inputs.len() != ports.len() {
            let names = Vec::from_iter(ports.iter().map(Port::name));
            refuse!("the unit has the inputs [{}]: give a value for each", names.join(", "));
        }
        let values = || ports.iter().zip(inputs);
        if let Some((port, value)) =
            values().find(|(port, value)| value.bits() > u64::from(port.bits()))
        {
            refuse!("{value:#x} does not fit the {} bits of {}: fix it", port.bits(), port.name);
        }
        let start = self.open.len();
        self.open.extend(values().flat_map(|(port, value)| port.split(value)));
        Ok(self.signature.ends_operation(&self.open[start..]).then(|| {
            self.unit.kind.run(&self.fitted, &mut self.state, &std::mem::take(&mut self.open))
        }))
    }

    /// Does what `rst` does: drops any sum under way, and clears the state.
    pub fn reset(&mut self) {
        (self.state, self.open) = Default::default();
    }
}
