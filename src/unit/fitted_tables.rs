//! A unit's model and tables.

use crate::design::{Design, Rounding, Type};
use crate::hls::RomData;
use crate::model::Model;
use crate::support::error::Result;
use crate::tables::{Gaussians, Request, Table};
use num_bigint::{BigInt, BigUint};
use num_traits::ToPrimitive;

/// Enough to tell neighbouring words apart at F = 23.
const SHOWN_DIGITS: u32 = 10;

/// The tables that a unit reads.
#[derive(Default)]
pub(crate) struct TableNeeds {
    /// Whether it adds or subtracts words, and so needs the design's Gaussian logs.
    pub has_adders: bool,
    /// The parts of those that its hardware stores.
    pub gaussians: Vec<Gaussians>,
    pub others: Vec<Request>,
}

/// What takes time to work out for a unit.
#[derive(Debug)]
pub(crate) struct FittedTables {
    pub model: Model,
    /// The tables for [`TableNeeds::gaussians`].
    pub gaussians: Vec<Table>,
    /// The tables for [`TableNeeds::others`].
    pub tables: Vec<Table>,
    /// Whether the tables have only about the right size, and not the right values.
    pub is_sketch: bool,
}

impl FittedTables {
    pub fn new(design: &Design, needs: &TableNeeds) -> Result<Self> {
        let model =
            if needs.has_adders { Model::new(design)? } else { Model::without_fitted_sums(design) };
        let fitted = model.fitted_table().cloned();
        Self::with_tables(model, needs, &Request::gaussians(design), fitted)
    }

    /// Tables of about the right size, whose values cannot be relied on.
    pub fn sketch(design: &Design, needs: &TableNeeds) -> Result<Self> {
        let whole = Request { is_sketch: true, ..Request::gaussians(design) };
        let is_fitted = needs.has_adders && design.rounding() == Rounding::Faithful;
        let fitted = is_fitted.then(|| Table::build(whole.clone(), design.table())).transpose()?;
        Self::with_tables(Model::without_fitted_sums(design), needs, &whole, fitted)
    }

    /// Gives the same values, with each exact table in the form that is smallest in logic.
    pub fn for_logic(&self, needs: &TableNeeds) -> Result<Self> {
        let [_, technology] = self.design().technologies();
        let whole = Request { technology, ..Request::gaussians(self.design()) };
        Self::with_tables(self.model.clone(), needs, &whole, self.model.fitted_table().cloned())
    }

    fn with_tables(
        model: Model,
        needs: &TableNeeds,
        whole: &Request,
        fitted: Option<Table>,
    ) -> Result<Self> {
        let design = model.design();
        let part = |part: Gaussians| part.table(design, whole, fitted.as_ref());
        let table = |request: Request| {
            if !request.accuracy.is_exact() && !whole.is_sketch {
                return Ok(Table::clone(&*model.conversion_table(&request)?));
            }
            let technology =
                if request.accuracy.is_exact() { whole.technology } else { request.technology };
            Table::build(
                Request { is_sketch: whole.is_sketch, technology, ..request },
                design.table(),
            )
        };
        let gaussians = needs.gaussians.iter().copied().map(part).collect::<Result<_>>()?;
        let tables = needs.others.iter().cloned().map(table).collect::<Result<_>>()?;
        Ok(Self { model, gaussians, tables, is_sketch: whole.is_sketch })
    }

    pub fn rom_data(&self) -> RomData<'_> {
        RomData { gaussians: &self.gaussians, tables: &self.tables }
    }

    pub fn design(&self) -> &Design {
        self.model.design()
    }

    pub fn all_tables(&self) -> impl Iterator<Item = &Table> {
        self.gaussians.iter().chain(&self.tables)
    }

    /// What the bits of a value of this type mean.
    pub fn show(&self, ty: Type, bits: &BigUint) -> String {
        let word = bits.to_u32().unwrap_or(0);
        match ty {
            Type::Word => self.model.to_decimal(word, SHOWN_DIGITS),
            Type::NarrowWord(width) => self.model.narrowed(width).to_decimal(word, SHOWN_DIGITS),
            Type::Boolean => bits.to_string(),
            Type::Float(float) => format!("{:e}", float.value(word)),
            Type::Fixed(fixed) => {
                let is_negative = fixed.is_signed && bits.bit(u64::from(fixed.bits) - 1);
                let count = BigInt::from(bits.clone()) - (BigInt::from(is_negative) << fixed.bits);
                format!("{count} * 2^{}", fixed.lsb())
            }
        }
    }
}
