//! Tables of the Gaussian logs, or of as much of them as some operators read.

use super::{Request, Storage, Table};
use crate::design::Design;
use crate::exact::Curve;
use crate::support::error::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gaussians {
    pub sums: bool,
    pub differences: bool,
    /// The bits of the distance between two logs.
    pub input_bits: u32,
}

impl Gaussians {
    /// All that the design's ALU reads, if it adds or subtracts.
    pub fn of(design: &Design) -> Option<Self> {
        let curves = design.gaussians();
        let has = |subtract| curves.contains(&Curve::gaussian(design.base(), subtract));
        let whole =
            Self { sums: has(false), differences: has(true), input_bits: design.difference_bits() };
        Some(whole).filter(|_| !curves.is_empty())
    }

    pub fn has_curves_of(self, other: Self) -> bool {
        (self.sums, self.differences) == (other.sums, other.differences)
    }

    /// For its module, where a design may have several.
    pub fn name(self) -> &'static str {
        match (self.sums, self.differences) {
            (true, false) => "gauss_sum",
            (false, true) => "gauss_difference",
            _ => "gauss",
        }
    }

    /// `whole` is what the design's ALU asks for. Under `faithful`, `fitted` is the ALU's table, whose
    /// values this one must have.
    pub fn table(self, design: &Design, whole: &Request, fitted: Option<&Table>) -> Result<Table> {
        let is_wanted =
            |curve: &Curve| if curve.is_singular() { self.differences } else { self.sums };
        let curves = whole.curves.iter().copied().filter(is_wanted).collect();
        let request = Request { curves, input_bits: self.input_bits, ..*whole };
        let lane = |curve| whole.curves.iter().position(|each| each == curve);
        let lanes: Vec<usize> = request.curves.iter().filter_map(lane).collect();
        match fitted {
            Some(table) if Some(self) == Self::of(design) => Ok(table.clone()),
            Some(Table { storage: Storage::Polynomials(all), .. }) => Table::checked(
                request,
                Storage::Polynomials(all.part(&lanes, self.input_bits).into()),
            ),
            Some(Table { storage: Storage::LinePairs(all), .. }) => {
                Table::checked(request, Storage::LinePairs(all.part(&lanes)))
            }
            _ => Table::build(request.lossless(), design.table()),
        }
    }
}
