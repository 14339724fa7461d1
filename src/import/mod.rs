//! From a probabilistic model's file to a kernel: a sum-product network in SPFlow's text, or a Bayesian
//! network in BIF. Both become an arithmetic circuit, which is then written as ordinary text.

mod bayes;
mod circuit;
mod mapping;
mod names;
mod printer;
mod scanner;
mod spn;
mod variable;

use crate::data::{Source, Text};
use crate::lang::{MAX_STEPS, Program};
use crate::support::error::{Error, Result, in_file, refuse};
use circuit::{Circuit, Id};
use mapping::Mapping;
use scanner::Scanner;
use std::path::Path;

/// `lns import`: compiles a probabilistic model to a kernel.
///
/// ```
/// use lns_alu::Import;
///
/// let network = "
///     variable rain { type discrete [ 2 ] { no, yes }; }
///     variable wet { type discrete [ 2 ] { no, yes }; }
///     probability ( rain ) { table 0.8, 0.2; }
///     probability ( wet | rain ) { (no) 0.9, 0.1; (yes) 0.2, 0.8; }";
/// let kernel = Import::new().query(["rain"]).parse(network)?;
/// assert_eq!(kernel.variables(), ["wet"]);
/// assert_eq!(kernel.outputs(), ["p", "rain[0]", "rain[1]"]);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Import {
    queries: Vec<String>,
    evidence: Option<Vec<String>>,
    may_be_missing: bool,
}

/// A model as a circuit, with its lookups chosen.
struct Compiled {
    circuit: Circuit,
    mapping: Mapping,
    probability: Id,
    posteriors: Vec<Posterior>,
}

struct Posterior {
    name: String,
    states: Vec<String>,
    nodes: Vec<Id>,
}

impl Compiled {
    fn new(circuit: Circuit, probability: Id, posteriors: Vec<Posterior>) -> Self {
        let outputs = posteriors.iter().flat_map(|posterior| &posterior.nodes).copied();
        let mapping = Mapping::new(&circuit, &Vec::from_iter(outputs.chain([probability])));
        Self { circuit, mapping, probability, posteriors }
    }
}

impl Import {
    /// With no queries, so that the kernel gives only `p`, the probability of its inputs.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--query`: each of these variables of a Bayesian network gets an output for its posterior.
    pub fn query(mut self, variables: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.queries.extend(variables.into_iter().map(Into::into));
        self
    }

    /// `--evidence`: these variables are the inputs, in this order. By default all are that are not queried.
    pub fn evidence(mut self, variables: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.evidence.get_or_insert_default().extend(variables.into_iter().map(Into::into));
        self
    }

    /// `--missing`: an input of all ones is not observed, and its variable is then summed out.
    pub fn missing(self) -> Self {
        Self { may_be_missing: true, ..self }
    }

    /// The kernel for a model's file, which may be compressed with gzip, or for stdin with `-`. Its
    /// text is [`Program::source`], and [`Program::warnings`] has any names that were changed.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Program> {
        let (path, source) = (path.as_ref(), Source::open(path.as_ref())?);
        let name = path.file_name().filter(|name| *name != "-").map(|name| name.to_string_lossy());
        let read = || self.compile(&Text::new(&source.unzipped()?)?.whole()?, name.as_deref());
        read().map_err(in_file(path))
    }

    /// The kernel for a model's text.
    pub fn parse(&self, text: &str) -> Result<Program> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        self.compile(&text, None)
    }

    fn compile(&self, text: &str, file: Option<&str>) -> Result<Program> {
        let mut warnings = Vec::new();
        let (kind, model) = match is_bif(text)? {
            true => ("Bayesian network", bayes::compile(text, self, &mut warnings)?),
            false => ("sum-product network", spn::compile(text, self, &mut warnings)?),
        };
        if model.mapping.steps > MAX_STEPS {
            refuse!(
                "the {kind} takes {} steps, and the maximum is {MAX_STEPS}: use a smaller one",
                model.mapping.steps
            );
        }
        let origin = file.map_or(format!("A {kind}"), |name| format!("The {kind} in {name}"));
        let (source, renamed) = printer::kernel(&format!("{origin}, from lns import."), &model);
        let program: Program = source.parse().map_err(|error: Error| {
            let cause = error.to_string().lines().next().unwrap_or_default().to_owned();
            Error::Input(format!("its kernel would be past a limit of the language ({cause})"))
        })?;
        Ok(program.with_warnings([warnings, renamed].concat()))
    }
}

/// Tells the formats apart by how they start, and refuses those of other tools by name.
fn is_bif(text: &str) -> Result<bool> {
    let mut scanner = Scanner::new(text, true);
    let rest = scanner.rest();
    let other = match scanner.identifier() {
        _ if rest.is_empty() => refuse!("it is empty: give a model in BIF, or in SPFlow's text"),
        "network" | "variable" | "probability" => return Ok(true),
        "" if rest.starts_with("/*") => return Ok(true),
        "" if rest.starts_with('<') => "XML",
        "" if rest.starts_with('{') => "JSON",
        "net" | "node" | "potential" => "Hugin's NET format",
        "belief" => "the DSC format",
        "BAYES" | "MARKOV" => "the UAI format",
        _ => return Ok(false),
    };
    refuse!(
        "it is in {other}, which is not read: save a Bayesian network as BIF, or a sum-product \
         network with SPFlow's spn_to_str_equation"
    )
}
