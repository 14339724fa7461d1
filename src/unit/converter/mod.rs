//! The converters between words and fixed-point samples or floats. Each is one [`Conversion`].

mod stimulus;

use super::{
    Behaviour, BoundVerdict, Checker, Description, FittedTables, Hardware, Obligation, Outputs,
    Played, Port, Signature, Stimulus, StimulusDriver, TableNeeds, Unit, UnitSpec,
};
use crate::design::{Design, Fixed, Float, Type};
use crate::flags::{FlagSpec, Flags};
use crate::hls::{Built, ModuleInterface};
use crate::model::{Conversion, State, Value};
use crate::operators;
use crate::support::error::{Result, refuse};
use crate::tables::Request;

/// A proof tries every input, and `to-fixed` has a table as wide as its samples.
const MAX_SAMPLE_BITS: u32 = 32;

pub(super) const FROM_FLOAT: UnitSpec = UnitSpec {
    choice: ("from-float", "A converter from floats to words"),
    implied_by: &[],
    flags: &[&[
        FlagSpec::new("float", "FLOAT", "The float format of a converter").of(Float::CHOICES)
    ]],
    read: |flags| Unit::from_float(&flags.design()?, float(flags)?),
};

pub(super) const TO_FLOAT: UnitSpec = UnitSpec {
    choice: ("to-float", "A converter from words to floats"),
    read: |flags| Unit::to_float(&flags.design()?, float(flags)?),
    ..FROM_FLOAT
};

pub(super) const FROM_FIXED: UnitSpec = UnitSpec {
    choice: ("from-fixed", "A converter from fixed-point samples to words"),
    implied_by: &[],
    flags: &[&[FlagSpec::new(
        "fixed",
        "FORMAT",
        "A converter's samples: s16/15 is signed, 16 bits, 15 of them fraction; u8/0 is a byte",
    )]],
    read: |flags| Unit::from_fixed(&flags.design()?, fixed(flags)?),
};

pub(super) const TO_FIXED: UnitSpec = UnitSpec {
    choice: ("to-fixed", "A converter from words to fixed-point samples"),
    read: |flags| Unit::to_fixed(&flags.design()?, fixed(flags)?),
    ..FROM_FIXED
};

fn float(flags: &Flags) -> Result<Float> {
    match flags.get("float")? {
        Some(float) => Ok(float),
        None => refuse!(
            "a converter needs its float format: add --float binary16, bfloat16 or binary32"
        ),
    }
}

fn fixed(flags: &Flags) -> Result<Fixed> {
    match flags.get("fixed")? {
        Some(fixed) => Ok(fixed),
        None => refuse!("a converter needs its samples' format: add --fixed, as in --fixed s16/15"),
    }
}

impl Unit {
    /// A converter from floats to words. The base must be a root of two.
    pub fn from_float(design: &Design, float: Float) -> Result<Self> {
        Self::converter(design, Conversion::new(design, Type::Float(float), Type::Word))
    }

    /// A converter from words to floats. The base must be a root of two.
    pub fn to_float(design: &Design, float: Float) -> Result<Self> {
        Self::converter(design, Conversion::new(design, Type::Word, Type::Float(float)))
    }

    /// A converter from samples of up to 32 bits to words. The base must be a root of two.
    pub fn from_fixed(design: &Design, fixed: Fixed) -> Result<Self> {
        Self::converter(design, Conversion::new(design, Type::Fixed(fixed), Type::Word))
    }

    /// A converter from words to samples of up to 32 bits, which saturates. The base must be a root of two.
    pub fn to_fixed(design: &Design, fixed: Fixed) -> Result<Self> {
        Self::converter(design, Conversion::within_one_unit(design, fixed))
    }

    fn converter(design: &Design, conversion: Conversion) -> Result<Self> {
        design.require_root_of_two("a converter")?;
        let converter = Converter(conversion);
        if converter.other_type().width(design) > MAX_SAMPLE_BITS {
            refuse!("a converter unit takes up to {MAX_SAMPLE_BITS} bits: use a narrower --fixed");
        }
        Ok(Self::new(design, converter))
    }
}

#[derive(Debug)]
struct Converter(Conversion);

impl Converter {
    fn takes_words(&self) -> bool {
        self.0.from == Type::Word
    }

    /// The one that is not a word.
    fn other_type(&self) -> Type {
        if self.takes_words() { self.0.to } else { self.0.from }
    }

    fn fixed(&self) -> Option<Fixed> {
        self.other_type().fixed()
    }

    /// The name of the flag, the header's line and the manifest's field for the other type.
    fn label(&self) -> &'static str {
        if self.fixed().is_some() { "fixed" } else { "float" }
    }
}

impl Description for Converter {
    fn name(&self) -> &'static str {
        let specs =
            if self.fixed().is_some() { [FROM_FIXED, TO_FIXED] } else { [FROM_FLOAT, TO_FLOAT] };
        specs[usize::from(self.takes_words())].choice.0
    }

    fn flags(&self) -> Vec<String> {
        let (flag, value) = (format!("--{}", self.label()), self.other_type().to_string());
        vec!["--unit".into(), self.name().into(), flag, value]
    }

    fn header(&self, _: &Design) -> Vec<(&'static str, String)> {
        let port = if self.takes_words() { "result" } else { "x" };
        let (format, error) = match self.fixed() {
            None => (format!("{}, on {port}", self.other_type()), "1 ulp"),
            Some(fixed) => {
                let kind = if fixed.is_signed { "a two's complement" } else { "an unsigned" };
                let limit = if self.takes_words() {
                    ", which saturates with the overflow flag"
                } else {
                    ""
                };
                (
                    format!("{fixed}: {kind} count of 2^{}, on {port}{limit}", fixed.lsb()),
                    "one unit",
                )
            }
        };
        let error = format!("below {error} of the result, and exact at powers of two");
        vec![(self.label(), format), ("error", error)]
    }

    fn manifest(&self) -> Vec<(&'static str, serde_json::Value)> {
        vec![(self.label(), self.other_type().to_string().into())]
    }
}

impl Hardware for Converter {
    fn signature(&self, design: &Design) -> Signature {
        Signature::with_result(design, vec![Port::data(design, "x", self.0.from)], self.0.to)
    }

    fn tables(&self, design: &Design) -> TableNeeds {
        let request =
            self.0.table.map(|(curve, accuracy)| Request::of_curve(curve, accuracy, design));
        TableNeeds { others: Vec::from_iter(request), ..TableNeeds::default() }
    }

    fn circuit(&self, fitted: &FittedTables, interface: &ModuleInterface) -> Result<Built> {
        let noun = |ty| match ty {
            Type::Fixed(fixed) => format!("sample in {fixed}"),
            Type::Float(float) => format!("{float} float"),
            word => word.to_string(),
        };
        let purpose = format!("Converts a {} to a {}.", noun(self.0.from), noun(self.0.to));
        Ok(interface.pipelined(fitted.design(), &purpose, false, |m, inputs| {
            operators::converter(m, fitted.design(), &self.0, &fitted.tables[0], &inputs[0]).into()
        }))
    }
}

impl Behaviour for Converter {
    fn run(&self, fitted: &FittedTables, _: &mut State, x: &[u32]) -> Outputs {
        self.0.apply(&fitted.model, x[0].into(), |index| fitted.tables[0].value(0, index)).into()
    }
}

impl Checker for Converter {
    fn bits_depend_on_fitted_table(&self, _: &Design) -> bool {
        true
    }

    fn is_admissible(&self, fitted: &FittedTables, x: &[u32], outputs: &Outputs) -> bool {
        self.0.admissible(&fitted.model, x[0].into()).contains(&outputs.outcome().into())
    }

    fn keeps_bound(
        &self,
        fitted: &FittedTables,
        x: &[u32],
        outputs: &Outputs,
    ) -> Option<BoundVerdict> {
        let (fixed, result) = (self.fixed()?, outputs.outcome().word);
        let (word, sample) = if self.takes_words() { (x[0], result) } else { (result, x[0]) };
        let (Value::Finite { negative, log }, None) = (fitted.model.decode(word), outputs.flag)
        else {
            return None;
        };
        let ulps = f64::from(1 << fitted.design().base().precision());
        let magnitude = fixed.count(sample.into()) as f64 * if negative { -1.0 } else { 1.0 };
        let place = log as f64 / ulps - fixed.lsb() as f64;
        let error = if self.takes_words() {
            magnitude - libm::exp2(place)
        } else {
            (place - libm::log2(magnitude)) * ulps
        };
        // Doubles may be a little off at 32 bits. The table's own check is exact.
        Some(if error.abs() < 1.00001 { Ok(()) } else { Err("one unit".into()) })
    }

    fn obligation(&self) -> Obligation<'_> {
        Obligation::EveryInput(&self.0)
    }
}

impl Stimulus for Converter {
    fn corners(&self, driver: &mut StimulusDriver) -> Played {
        stimulus::corners(&self.0, driver)
    }

    fn sweep(&self, driver: &mut StimulusDriver, _: bool) -> Played<Option<String>> {
        stimulus::sweep(&self.0, driver).map(|swept| Some(swept.into()))
    }

    fn draw(&self, driver: &mut StimulusDriver, operation: &mut Vec<u32>) {
        operation.push(match self.0.to {
            Type::Fixed(fixed) if driver.random.bool() => stimulus::word_around(fixed, driver),
            _ => {
                let distribution = driver.distribution();
                driver.random_value(self.0.from, distribution) as u32
            }
        });
    }
}
