//! The paper's Level 1: logs are unbounded integers, and sums are truncated.

use crate::exact::{Accuracy, Base, Curve};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

/// Level 1 for one base. The methods carry the paper's names; its FLOOR_LOG and CEILING_LOG are on
/// [`Base`], and its Level 2 is [`Model`](crate::Model).
///
/// ```
/// use lns_alu::Level1;
///
/// let level1 = Level1::new("3/2".parse()?);
/// assert_eq!((level1.sez(), level1.st(0), level1.st(1)), (1, 1, 2));
/// assert_eq!(level1.add(&4.into(), &5.into()), 6.into());
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Level1 {
    base: Base,
    sez: i64,
}

impl Level1 {
    /// Level 1 with the tables that `base` defines.
    pub fn new(base: Base) -> Self {
        let last = Curve::Sum(base).last_nonzero(Accuracy::Floor, 1 << 32);
        Self { base, sez: (last as i64).max(1) }
    }

    /// The base.
    pub fn base(&self) -> Base {
        self.base
    }

    /// SEZ, the essential zero: ⌊log_b(1 / (b - 1))⌋, and at least 1 as axiom 2 asks.
    pub fn sez(&self) -> i64 {
        self.sez
    }

    /// ST(Z) = ⌊log_b(b^Z + 1)⌋. The paper stores it for Z from 0 to SEZ.
    pub fn st(&self, z: u32) -> i64 {
        i64::from(z) + Curve::Sum(self.base).rounded(z.into(), Accuracy::Floor)
    }

    /// DT(Z) = ⌈log_b(b^Z - 1)⌉, stored for Z from 1 to SEZ + 1. It has no value at 0.
    pub fn dt(&self, z: u32) -> Option<i64> {
        (z > 0)
            .then(|| i64::from(z) - Curve::Difference(self.base).rounded(z.into(), Accuracy::Floor))
    }

    /// The table's index for `z`, unless that is past `last`.
    fn index(z: &BigInt, last: i64) -> Option<u32> {
        z.magnitude().to_u32().filter(|&index| i64::from(index) <= last)
    }

    /// S(Z) = ⌊log_b(b^Z + 1)⌋ for any Z, from the table and its symmetry.
    pub fn s(&self, z: &BigInt) -> BigInt {
        match (Self::index(z, self.sez), z.is_negative()) {
            (None, true) => 0.into(),
            (Some(index), true) => z + self.st(index),
            (Some(index), false) => self.st(index).into(),
            (None, false) => z.clone(),
        }
    }

    /// MULT_LEVEL_1.
    pub fn mult(&self, x: &BigInt, y: &BigInt) -> BigInt {
        x + y
    }

    /// DIV_LEVEL_1.
    pub fn div(&self, x: &BigInt, y: &BigInt) -> BigInt {
        x - y
    }

    /// ADD_LEVEL_1: ⌊log_b(b^X + b^Y)⌋.
    pub fn add(&self, x: &BigInt, y: &BigInt) -> BigInt {
        y + self.s(&(x - y))
    }

    /// ⌈log_b |b^X - b^Y|⌉, which has no value if X = Y.
    pub fn sub(&self, x: &BigInt, y: &BigInt) -> Option<BigInt> {
        match Self::index(&(x - y), self.sez + 1) {
            Some(index) => Some(x.min(y) + self.dt(index)?),
            None => Some(x.max(y).clone()),
        }
    }

    /// L_LESSP: `value` < b^`exponent`.
    pub fn l_lessp(&self, value: &BigRational, exponent: i64) -> bool {
        self.base.compare(value, exponent).is_lt()
    }

    /// L_GEQ: `value` ≥ b^`exponent`.
    pub fn l_geq(&self, value: &BigRational, exponent: i64) -> bool {
        self.base.compare(value, exponent).is_ge()
    }

    /// R_LESSP: b^`exponent` < `value`.
    pub fn r_lessp(&self, exponent: i64, value: &BigRational) -> bool {
        self.base.compare(value, exponent).is_gt()
    }

    /// R_GEQ: b^`exponent` ≥ `value`.
    pub fn r_geq(&self, exponent: i64, value: &BigRational) -> bool {
        self.base.compare(value, exponent).is_le()
    }

    /// EXACT_REP: `value` = b^Z.
    pub fn exact_rep(&self, z: i64, value: &BigRational) -> bool {
        self.base.compare(value, z).is_eq()
    }

    /// TOL: b^(Z + `low`) ≤ `value` ≤ b^(Z + `high`).
    pub fn tol(&self, low: i64, high: i64, z: i64, value: &BigRational) -> bool {
        self.l_geq(value, z.saturating_add(low)) && self.r_geq(z.saturating_add(high), value)
    }

    /// Holds any table of ST(0) to ST(SEZ) against axioms 2 to 5. Every [`Base`] meets axiom 1.
    pub fn check_st(&self, table: &[i64]) -> Result<(), BrokenAxiom> {
        let sez = table.len() as i64 - 1;
        BrokenAxiom::unless(sez > 0, 2, sez)?;
        BrokenAxiom::unless(
            Curve::Sum(self.base).rounded(sez as u64 + 1, Accuracy::Floor) == 0,
            3,
            sez + 1,
        )?;
        for (z, &entry) in (0..).zip(table) {
            BrokenAxiom::unless(entry > 0, 4, z.into())?;
            BrokenAxiom::unless(entry == self.st(z), 5, z.into())?;
        }
        Ok(())
    }

    /// Holds any table of DT(1) to DT(SEZ + 1) against the like axioms: (2) 0 < SEZ;
    /// (3) b^(SEZ+1) < b^(SEZ+2) - 1; (4) DT(Z) ≤ Z; (5) b^(DT(Z)-1) < b^Z - 1 ≤ b^DT(Z).
    pub fn check_dt(&self, table: &[i64]) -> Result<(), BrokenAxiom> {
        let sez = table.len() as i64 - 1;
        BrokenAxiom::unless(sez > 0, 2, sez)?;
        BrokenAxiom::unless(
            Curve::Difference(self.base).rounded(sez as u64 + 2, Accuracy::Floor) == 0,
            3,
            sez + 2,
        )?;
        for (z, &entry) in (1..).zip(table) {
            BrokenAxiom::unless(entry <= z.into(), 4, z.into())?;
            BrokenAxiom::unless(Some(entry) == self.dt(z), 5, z.into())?;
        }
        Ok(())
    }
}

/// The first axiom that a table fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("axiom {axiom} fails at Z = {z}")]
#[non_exhaustive]
pub struct BrokenAxiom {
    /// The paper's number for it.
    pub axiom: u8,
    /// Where it fails.
    pub z: i64,
}

impl BrokenAxiom {
    fn unless(holds: bool, axiom: u8, z: i64) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self { axiom, z }) }
    }
}
