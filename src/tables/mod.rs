//! Packs or fits curves. The outcome is plain data, checked on every input.

mod chebyshev;
mod cost;
mod fit;
mod gaussians;
mod horner;
mod layout;
mod line_pairs;
mod packed;
mod polynomial;
mod request;
mod shared_slopes;

pub(crate) use gaussians::Gaussians;
pub(crate) use horner::Slice;
pub(crate) use layout::{Grid, Layout, Placement, Zone};
pub(crate) use line_pairs::LinePairs;
pub(crate) use packed::{Bank, Packed, Packing};
pub(crate) use polynomial::{Extent, Polynomials};
pub(crate) use request::Request;

use crate::design::{Design, TableStyle};
use crate::support::error::{Result, refuse};
use crate::support::progress;
use crate::support::template::Template;
use rayon::prelude::*;

const DIRECT: &str = "one word for each input";
const PACKED: &str = "packed without loss";
const POLYNOMIALS: Template<2> = Template("{} polynomials of degree {}");

const LINE_PAIRS: Template<1> = Template("{} pairs of lines");
const MAX_DIRECT_WORDS: u64 = 1 << 22;

/// The bits that an unsigned `value` takes: none for zero.
pub(crate) fn bits_for(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

#[derive(Clone, Debug)]
pub(crate) enum Storage {
    /// Each lane's values, up to its last nonzero one.
    Direct(Vec<Vec<u64>>),
    Packed(Packed),
    Polynomials(Box<Polynomials>),
    LinePairs(LinePairs),
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub request: Request,
    pub storage: Storage,
    /// The largest error over all inputs, in ulps.
    pub worst_error: f64,
}

impl Table {
    /// The design's Gaussian table, if any of its operations needs one.
    pub fn for_design(design: &Design) -> Result<Option<Self>> {
        let request = Request::gaussians(design);
        if request.curves.is_empty() {
            Ok(None)
        } else {
            Self::build(request, design.table()).map(Some)
        }
    }

    pub fn build(request: Request, style: TableStyle) -> Result<Self> {
        let lossless = request.lossless();
        let storage = match style {
            TableStyle::Direct => {
                check_direct_size(&lossless)?;
                lossless.direct()
            }
            TableStyle::Auto => cheapest(&request, &lossless)?,
        };
        Self::checked(request, storage)
    }

    fn checked(request: Request, storage: Storage) -> Result<Self> {
        let mut table = Self { request, storage, worst_error: 0.0 };
        if !table.request.is_sketch {
            table.worst_error = table.audit()?;
        }
        Ok(table)
    }

    /// Whether its values are its own, and not the only ones that its rounding allows.
    pub fn has_fitted_values(&self) -> bool {
        !self.request.accuracy.is_exact()
            && matches!(self.storage, Storage::Polynomials(_) | Storage::LinePairs(_))
    }

    /// The first input of a lane from which the table stores nothing, and gives zero.
    pub fn end(&self, lane: usize) -> u64 {
        match &self.storage {
            Storage::Direct(lanes) => lanes[lane].len() as u64,
            Storage::Packed(packed) => packed.grid.end(lane),
            Storage::Polynomials(polynomials) => polynomials.grid.end(lane),
            Storage::LinePairs(line_pairs) => 1 << line_pairs.shape.input_bits,
        }
    }

    pub fn value(&self, lane: usize, x: u64) -> i64 {
        let mut value = [0];
        self.fill(lane, x, &mut value);
        value[0]
    }

    /// The values at inputs from `first` up, exactly as hardware computes them.
    pub fn fill(&self, lane: usize, first: u64, values: &mut [i64]) {
        let inputs = (first..).zip(values.iter_mut());
        match &self.storage {
            Storage::Direct(lanes) => {
                inputs.for_each(|(x, value)| {
                    *value = lanes[lane].get(x as usize).map_or(0, |&word| word as i64)
                });
            }
            Storage::Packed(packed) => inputs.for_each(|(x, value)| *value = packed.value(lane, x)),
            Storage::Polynomials(polynomials) => polynomials.fill(lane, first, values),
            Storage::LinePairs(line_pairs) => {
                inputs.for_each(|(x, value)| *value = line_pairs.value(lane, x))
            }
        }
    }

    /// A few words on how the values are stored.
    pub fn method(&self) -> String {
        match &self.storage {
            Storage::Direct(_) => DIRECT.into(),
            Storage::Packed(_) => PACKED.into(),
            Storage::LinePairs(table) => LINE_PAIRS.fill([&table
                .lanes
                .iter()
                .map(|lane| lane.constants.len())
                .sum::<usize>()]),
            Storage::Polynomials(table) => {
                POLYNOMIALS.fill([&table.layout.words, &table.horner.degree])
            }
        }
    }

    /// Whether `text` is the [`Self::method`] of some table.
    pub fn is_method(text: &str) -> bool {
        [DIRECT, PACKED].contains(&text)
            || POLYNOMIALS.numbers(text).is_some()
            || LINE_PAIRS.numbers(text).is_some()
    }

    /// Checks every stored input and the first that is not, after which the error only falls.
    fn audit(&self) -> Result<f64> {
        const CHUNK: u64 = 1 << 14;
        let Request { curves, input_bits, accuracy, .. } = &self.request;
        let mut chunks = Vec::new();
        for (lane, curve) in curves.iter().enumerate() {
            let start = u64::from(curve.is_singular());
            let end = (self.end(lane) + 1).min(1 << input_bits);
            chunks.extend(
                (start..end)
                    .step_by(CHUNK as usize)
                    .map(|first| (lane, first, CHUNK.min(end - first))),
            );
        }
        let bar = progress::bar("checking every input", chunks.len() as u64);
        let check = |(lane, first, count): (usize, u64, u64)| {
            let mut values = vec![0; count as usize];
            self.fill(lane, first, &mut values);
            bar.advance(1);
            curves[lane].audit(first, &values, *accuracy)
        };
        match chunks.into_par_iter().map(check).try_reduce(|| 0.0, |a, b| Ok(a.max(b))) {
            Ok(worst) => Ok(worst),
            Err(x) => refuse!(
                "the table failed its own check at input {x}, so nothing was written: please report \
                 this, and try --table direct"
            ),
        }
    }
}

fn check_direct_size(request: &Request) -> Result<()> {
    let sizes = request.direct_sizes();
    let words: u64 = sizes.iter().map(|size| size.0).sum();
    if words > MAX_DIRECT_WORDS {
        let bits: u64 = sizes.iter().map(|&(words, width)| words * u64::from(width)).sum();
        refuse!(
            "a direct table would take {words} words ({bits} bits), and the maximum is \
             {MAX_DIRECT_WORDS} words: use --table auto, or a lower precision"
        );
    }
    Ok(())
}

fn cheapest(request: &Request, lossless: &Request) -> Result<Storage> {
    let direct_cost = cost::direct(lossless);
    let packed = packed::search(lossless).filter(|packed| packed.0 < direct_cost);
    let lossless_cost = packed.as_ref().map_or(direct_cost, |packed| packed.0);
    let mut fitted = fit::search(request, lossless_cost).filter(|fitted| fitted.0 < lossless_cost);
    let cost_to_beat = fitted.as_ref().map_or(lossless_cost, |fitted| fitted.0);
    if request.may_share_slopes {
        fitted = shared_slopes::search(request, cost_to_beat).or(fitted);
    } else if let Some(line_pairs) = line_pairs::search(request, cost_to_beat) {
        return Ok(Storage::LinePairs(line_pairs));
    }
    Ok(match (fitted, packed) {
        (Some((_, table)), _) => {
            Storage::Polynomials(fit::with_even_sums(request, &table).unwrap_or(table).into())
        }
        (_, Some((_, packed))) => Storage::Packed(packed),
        _ => {
            check_direct_size(lossless)?;
            lossless.direct()
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::technology::Technology;
    use crate::exact::{Accuracy, Base, Curve};

    fn request(base: Base, accuracy: Accuracy) -> Request {
        Request {
            curves: vec![Curve::Sum(base), Curve::Difference(base)],
            input_bits: 24,
            accuracy,
            technology: &Technology::ICE40,
            is_sketch: false,
            may_share_slopes: false,
        }
    }

    #[test]
    fn every_storage_gives_the_same_exact_values() {
        let bases = [Base::root_of_two(5), Base::root_of_two(9), Base::rational(101, 100)];
        for base in bases.map(Result::unwrap) {
            for accuracy in [Accuracy::Floor, Accuracy::Nearest] {
                let request = request(base, accuracy);
                let packed = Storage::Packed(packed::search(&request).unwrap().1);
                let fitted =
                    Storage::Polynomials(fit::search(&request, usize::MAX).unwrap().1.into());
                for storage in [request.direct(), packed, fitted] {
                    let table = Table { request: request.clone(), storage, worst_error: 0.0 };
                    for (lane, curve) in request.curves.iter().enumerate() {
                        for x in 1..2 * table.end(lane) {
                            assert_eq!(
                                table.value(lane, x),
                                curve.rounded(x, accuracy),
                                "{base} {x}"
                            );
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn the_audit_refuses_a_wrong_coefficient() {
        let request = request(Base::root_of_two(10).unwrap(), Accuracy::Within(1.0));
        let mut table = Table::build(request, TableStyle::Auto).unwrap();
        assert!(table.worst_error < 1.0);
        let Storage::Polynomials(polynomials) = &mut table.storage else { panic!("not fitted") };
        polynomials.blocks[3][0] += 2 << polynomials.horner.guard_bits;
        assert!(table.audit().unwrap_err().to_string().contains("failed its own check"));
    }
}
