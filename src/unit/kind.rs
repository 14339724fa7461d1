//! All that the rest of the program asks of a unit.

use super::{Feed, Flow};
use crate::datapath::Packed;
use crate::design::{Design, DotShape, Rounding};
use crate::error::Result;
use crate::expr::Program;
use crate::flags::Flags;
use crate::model::{Flag, Model, Outcome, Span};
use crate::netlist::{Bus, Module};
use crate::tables::{Gaussians, Request, Table};
use num_bigint::BigUint;
use num_traits::ToPrimitive;
use std::sync::Arc;

/// Enough to tell neighbouring words apart at F = 23.
const SHOWN_DIGITS: u32 = 10;

/// An operation is given as words: each operand's lanes in turn, and then any further beats.
pub(crate) trait Kind: std::fmt::Debug + Send + Sync {
    fn name(&self) -> &'static str;

    /// Its own flags, as `lns gen` takes them.
    fn flags(&self) -> Vec<String>;

    fn signature(&self, design: &Design) -> Signature;

    /// The top module's comment.
    fn purpose(&self) -> String;

    /// Whether it adds or subtracts words, and so needs the design's Gaussian logs.
    fn has_sums(&self) -> bool {
        false
    }

    /// The parts of those that its hardware stores.
    fn gaussians(&self, _: &Design) -> Vec<Gaussians> {
        Vec::new()
    }

    /// The other tables that it needs.
    fn tables(&self, _: &Design) -> Vec<Request> {
        Vec::new()
    }

    /// Builds the result from the ports in `operands`.
    fn datapath(&self, m: &mut Module, parts: &Parts, operands: &[Bus]) -> Result<Packed>;

    /// The model's answer.
    fn expected(&self, parts: &Parts, operation: &[u32]) -> Answer;

    /// Whether its bits belong to a fitted table, which the model then shares.
    fn is_fitted(&self, design: &Design) -> bool;

    /// Whether fitted tables that meet their error bounds may give `answer`. This reads no table.
    fn admits(&self, parts: &Parts, operation: &[u32], answer: &Answer) -> bool;

    /// Holds `answer` against the true value, if a bound in the heading covers this operation. The
    /// error names the bound that is broken.
    fn keeps_bound(
        &self,
        _: &Parts,
        _operation: &[u32],
        _: &Answer,
    ) -> Option<std::result::Result<(), String>> {
        None
    }

    /// What a proof must show of it.
    fn duty(&self) -> Duty<'_>;

    /// Plays the operations at the edges.
    fn corners(&self, feed: &mut Feed) -> Flow {
        let count = feed.signature.words();
        feed.corner_words().into_iter().try_for_each(|word| feed.play(&vec![word; count]))
    }

    /// Plays what stands for every input where there are too many to try, and says what that was.
    fn sweep(&self, _: &mut Feed, _is_full: bool) -> Flow<Option<String>> {
        Ok(None)
    }

    /// Appends a random operation.
    fn draw(&self, feed: &mut Feed, operation: &mut Vec<u32>);

    /// What a word of operand number `index` means.
    fn show_operand(&self, parts: &Parts, _index: usize, word: u32) -> String {
        parts.show(word)
    }

    fn show_result(&self, parts: &Parts, word: &BigUint) -> String {
        parts.show(word.to_u32().unwrap_or(0))
    }

    /// Its labelled lines in the heading.
    fn heading(&self, design: &Design) -> Vec<(&'static str, String)>;

    /// Its fields in the manifest.
    fn manifest(&self) -> Vec<(&'static str, serde_json::Value)> {
        Vec::new()
    }

    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// The unit as a stored file's heading has it, where that claims more than the flags do.
    fn as_stated(&self, _: &Design, _: &Stated) -> Result<Option<Arc<dyn Kind>>> {
        Ok(None)
    }
}

/// From an operand and a table's entries to the result.
pub(crate) type Conversion<'a> =
    Box<dyn Fn(&Parts, u32, &dyn Fn(u64) -> i64) -> Outcome + Sync + 'a>;

/// The kinds of claim that a proof knows how to show.
pub(crate) enum Duty<'a> {
    /// Each op code meets the specification.
    Operations,
    /// Its one operand has few enough values to try. Each must give what this does, with some entry
    /// that the unit's one table may hold.
    EveryInput(Conversion<'a>),
    Program {
        program: &'a Program,
        /// The words of each input that are let in, if that is not all of them.
        admitted: &'a [Option<Span>],
        /// The certified bounds in words, or the one in a stored heading that is tighter than those.
        bounds: std::result::Result<Vec<String>, &'static str>,
    },
    Sums(&'a DotShape),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Data,
    /// It picks the operation, and comes last in a stream's `tdata`.
    Selector,
    /// The first operand, if an operation may have several beats: it marks the last. It is a stream's `tlast`.
    Last,
}

/// An input port.
#[derive(Clone, Debug)]
pub(crate) struct Operand {
    pub name: String,
    /// The bits of each lane, 32 at most.
    pub width: u32,
    pub lanes: u32,
    pub role: Role,
}

impl Operand {
    pub fn new(name: &str, width: u32) -> Self {
        Self { name: name.into(), width, lanes: 1, role: Role::Data }
    }

    pub fn bits(&self) -> u32 {
        self.width * self.lanes
    }
}

/// The ports, apart from the clock, the reset, the valid bits and `flags`.
#[derive(Clone, Debug)]
pub(crate) struct Signature {
    pub operands: Vec<Operand>,
    pub result_width: u32,
}

impl Signature {
    /// For each word of a beat: its operand's index, the operand, and its lane.
    pub fn lanes(&self) -> impl Iterator<Item = (usize, &Operand, u32)> {
        let operands = self.operands.iter().enumerate();
        operands
            .flat_map(|(index, operand)| (0..operand.lanes).map(move |lane| (index, operand, lane)))
    }

    /// Whether an operation may have several beats.
    pub fn has_beats(&self) -> bool {
        self.operands.first().is_some_and(|operand| operand.role == Role::Last)
    }

    pub fn ends_operation(&self, beat: &[u32]) -> bool {
        !self.has_beats() || beat[0] == 1
    }

    /// An operation's words, beat by beat.
    pub fn beats<'a>(&self, operation: &'a [u32]) -> impl Iterator<Item = &'a [u32]> + use<'a> {
        let words = self.words();
        (0..operation.len().checked_div(words).unwrap_or(1))
            .map(move |beat| &operation[beat * words..][..words])
    }

    pub fn most_lanes(&self) -> u32 {
        self.operands.iter().map(|operand| operand.lanes).max().unwrap_or(1)
    }

    /// The words of a beat.
    pub fn words(&self) -> usize {
        self.operands.iter().map(|operand| operand.lanes as usize).sum()
    }
}

/// A result of any width, and its flag.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Answer {
    pub word: BigUint,
    pub flag: Option<Flag>,
}

impl Answer {
    /// For a result of up to 32 bits.
    pub fn outcome(&self) -> Outcome {
        Outcome { word: self.word.to_u32().expect("the result is one word"), flag: self.flag }
    }
}

impl From<Outcome> for Answer {
    fn from(outcome: Outcome) -> Self {
        Self { word: outcome.word.into(), flag: outcome.flag }
    }
}

/// What takes time to work out for a unit.
#[derive(Debug)]
pub(crate) struct Parts {
    pub model: Model,
    /// Those of [`Kind::gaussians`].
    pub gaussians: Vec<Table>,
    /// Those of [`Kind::tables`].
    pub tables: Vec<Table>,
}

impl Parts {
    pub fn new(design: &Design, kind: &dyn Kind) -> Result<Self> {
        let model =
            if kind.has_sums() { Model::new(design)? } else { Model::without_fitted_sums(design) };
        let fitted = model.fitted_table().cloned();
        Self::with_tables(model, kind, &Request::gaussians(design), fitted)
    }

    /// Parts of about the right size, whose values cannot be relied on.
    pub fn sketch(design: &Design, kind: &dyn Kind) -> Result<Self> {
        let whole = Request { is_sketch: true, ..Request::gaussians(design) };
        let is_fitted = kind.has_sums() && design.rounding() == Rounding::Faithful;
        let fitted = is_fitted.then(|| Table::build(whole.clone(), design.table())).transpose()?;
        Self::with_tables(Model::without_fitted_sums(design), kind, &whole, fitted)
    }

    fn with_tables(
        model: Model,
        kind: &dyn Kind,
        whole: &Request,
        fitted: Option<Table>,
    ) -> Result<Self> {
        let design = model.design();
        let part = |part: Gaussians| part.table(design, whole, fitted.as_ref());
        let table = |request| {
            Table::build(Request { is_sketch: whole.is_sketch, ..request }, design.table())
        };
        let gaussians = kind.gaussians(design).into_iter().map(part).collect::<Result<_>>()?;
        let tables = kind.tables(design).into_iter().map(table).collect::<Result<_>>()?;
        Ok(Self { model, gaussians, tables })
    }

    pub fn design(&self) -> &Design {
        self.model.design()
    }

    pub fn all_tables(&self) -> impl Iterator<Item = &Table> {
        self.gaussians.iter().chain(&self.tables)
    }

    pub fn show(&self, word: u32) -> String {
        self.model.to_decimal(word, SHOWN_DIGITS)
    }
}

/// What a stored file's heading says.
#[derive(Clone, Debug)]
pub(crate) struct Stated {
    /// Those of its command, if this release knows them all.
    pub flags: Option<Flags>,
    /// Each label, and its text.
    pub lines: Vec<(String, String)>,
}

impl Stated {
    /// The line with this label, if there is one. `read` gives `None` for text that it cannot use.
    pub fn line<T>(&self, label: &str, read: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        let Some((_, text)) = self.lines.iter().find(|line| line.0 == label) else {
            return Ok(None);
        };
        match read(text) {
            None => crate::error::refuse!(
                "the heading's {label}, {}, cannot be read: restore that line",
                crate::error::quoted(text)
            ),
            value => Ok(value),
        }
    }
}
