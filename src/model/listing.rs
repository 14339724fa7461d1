//! The Gaussian logs as a list.

use super::{Level1, Model};
use crate::design::{Design, Op, Rounding};
use crate::exact::{Accuracy, Curve};
use crate::support::error::{Result, refuse};

/// One entry of ST, log_b(b^z + 1) rounded, or of DT, log_b(b^z - 1) rounded.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TableRow {
    /// The difference of the logs.
    pub z: u64,
    /// The entry less `z`.
    pub correction: i64,
    /// The entry less its exact value, in ulps.
    pub error: f64,
}

impl TableRow {
    /// The rows of ST for [`Op::Add`] or of DT for [`Op::Sub`], up to the essential zero.
    pub fn all(design: &Design, op: Op) -> Result<impl Iterator<Item = Self> + use<>> {
        if ![Op::Add, Op::Sub].contains(&op) {
            refuse!("{op} has no table: choose add or sub");
        }
        let subtract = op == Op::Sub;
        let curve = Curve::gaussian(design.base(), subtract);
        let lane = design.gaussians().iter().position(|&built| built == curve);
        if design.rounding() == Rounding::Faithful && lane.is_none() {
            refuse!(
                "a faithful table belongs to its hardware, and --ops leaves this one out: drop --ops"
            );
        }
        let model = Model::new(design)?;
        let last = match (design.accuracy(), model.fitted_table().zip(lane)) {
            (_, Some((table, lane))) => {
                (table.end(lane) - 1).min((1 << design.difference_bits()) - 1)
            }
            (Accuracy::Floor, _) => Level1::new(design.base()).sez() as u64 + u64::from(subtract),
            (accuracy, _) => curve.last_nonzero(accuracy, 1 << 32),
        };
        let sign = if subtract { -1 } else { 1 };
        Ok((u64::from(subtract)..=last).map(move |z| {
            let size = model.correction(subtract, z);
            Self {
                z,
                correction: sign * size,
                error: sign as f64 * (size as f64 - curve.estimate(z as f64)),
            }
        }))
    }
}
