//! What a kernel gave over a run, and its error against the true values.

use crate::design::Type;
use crate::exact::ratio_to_decimal;
use crate::graph::PortShape;

/// What a kernel gave, with an entry for each operation that has outputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KernelRun {
    /// The outputs, in the order of the ports. An array has one for each element.
    pub outputs: Vec<Trace>,
    /// The name and shape of each port.
    pub shapes: Vec<PortShape>,
    /// Each row's flags, as [`Flag::bits`](crate::Flag::bits) gives them. An input that did not fit its type counts too.
    pub flags: Vec<u8>,
}

impl KernelRun {
    /// Each port as one trace, so that its errors cover all its elements. An array's trace has all
    /// the elements of one row, and then those of the next.
    pub fn by_port(&self) -> impl Iterator<Item = (&PortShape, Trace)> {
        let mut rest = &self.outputs[..];
        self.shapes.iter().map(move |port| {
            let elements = rest.split_off(..port.element_count()).expect("each has a trace");
            let mut all = Trace::new(&port.name, elements[0].ty);
            all.elements = elements.len();
            for (row, element) in
                (0..self.flags.len()).flat_map(|row| elements.iter().map(move |x| (row, x)))
            {
                all.bits.push(element.bits[row]);
                all.values.push(element.values[row]);
                all.truths.push(element.truths[row]);
            }
            (port, all)
        })
    }
}

/// One output over a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trace {
    /// The output's name in the program.
    pub name: String,
    /// The port's bits.
    pub bits: Vec<u64>,
    /// The nearest doubles to what they say.
    pub values: Vec<f64>,
    /// The true values, worked out in doubles.
    pub truths: Vec<f64>,
    ty: Type,
    /// How many entries make a row.
    elements: usize,
}

impl Trace {
    pub(super) fn new(name: &str, ty: Type) -> Self {
        let (bits, values, truths) = Default::default();
        Self { name: name.into(), ty, bits, values, truths, elements: 1 }
    }

    /// Each error, and its true value. Where that is finite and the result is no number, the error is infinite.
    fn errors(&self) -> impl Iterator<Item = (f64, f64)> {
        let pairs = self.values.iter().zip(&self.truths).filter(|pair| pair.1.is_finite());
        pairs.map(|(value, &truth)| {
            (if value.is_nan() { f64::INFINITY } else { (value - truth).abs() }, truth)
        })
    }

    /// The rows that have a true value. No error can be measured in the others, whose true value
    /// is NaN or infinite.
    pub fn measured_rows(&self) -> usize {
        self.rows().filter(|&has_truth| has_truth).count()
    }

    /// Whether each row has a true value for all its elements.
    fn rows(&self) -> impl Iterator<Item = bool> {
        self.truths.chunks(self.elements).map(|row| row.iter().all(|truth| truth.is_finite()))
    }

    /// Says how many rows have no true value, and which is the first, if there are any.
    pub fn rows_left_out(&self) -> Option<String> {
        let (first, rows) =
            (1 + self.rows().position(|has_truth| !has_truth)?, self.rows().count());
        let left_out = rows - self.measured_rows();
        let verb = if left_out == 1 { "has" } else { "have" };
        Some(format!("{left_out} of {rows} rows {verb} no true value, first row {first}"))
    }

    /// The greatest |result - true| over the measured rows. It is NaN if there are none.
    pub fn worst_error(&self) -> f64 {
        self.errors().fold(f64::NAN, |worst, (error, _)| error.max(worst))
    }

    /// The signal-to-noise ratio over those rows, in decibels. It is infinite with no error at all,
    /// and NaN if there is no signal either.
    pub fn snr_db(&self) -> f64 {
        let noise = self.worst_error();
        let signal = self.errors().fold(0.0, |peak: f64, (_, truth)| peak.max(truth.abs()));
        let peaks = 20.0 * (libm::log10(signal) - libm::log10(noise));
        if !peaks.is_finite() {
            return peaks;
        }
        // Scaling by the peaks keeps the squares within doubles.
        let powers = self.errors().fold((0.0, 0.0), |sums, (error, truth)| {
            (sums.0 + (error / noise).powi(2), sums.1 + (truth / signal).powi(2))
        });
        peaks + 10.0 * libm::log10(powers.1 / powers.0)
    }

    /// Whether a row's double is its value to the last bit of the port.
    pub fn is_exact(&self, row: usize) -> bool {
        let count = self.ty.fixed().map_or(0, |fixed| fixed.count(self.bits[row].into()));
        count as f64 as i128 == count
    }

    /// A row's value as a decimal that reads back to the same bits.
    pub fn text(&self, row: usize) -> String {
        let (value, bits) = (self.values[row], self.bits[row].into());
        match self.ty.fixed().filter(|fixed| fixed.count(bits).unsigned_abs() >> 50 != 0) {
            Some(fixed) if fixed.fraction_bits <= 0 => fixed.value(fixed.count(bits)).to_string(),
            Some(fixed) => ratio_to_decimal(&fixed.value(fixed.count(bits)), 22),
            None if value.is_nan() => "nan".into(),
            None if value == 0.0 || (1e-5..1e16).contains(&value.abs()) => value.to_string(),
            None => format!("{value:e}"),
        }
    }
}
