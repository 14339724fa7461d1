//! The native half of the Python package: the library's calls, on flat arrays. Shapes are left to
//! the Python half, and all arithmetic to the library.

mod engine;
mod kernel;
mod steps;
mod threads;

use lns_alu::{Constants, Error, Flags, Import};
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use threads::released;

/// Flags without their dashes, and their values.
type Settings = Vec<(String, String)>;

fn flags(settings: &Settings) -> Flags {
    settings.iter().fold(Flags::new(), |flags, (name, value)| flags.with(name, value))
}

fn raised(error: Error) -> PyErr {
    match error {
        Error::Input(message) => PyValueError::new_err(message),
        internal @ Error::Internal(_) => PyRuntimeError::new_err(internal.to_string()),
        other => PyOSError::new_err(other.to_string()),
    }
}

#[pymodule(name = "_core")]
mod core {
    use super::*;

    #[pymodule_export]
    use super::engine::{Engine, Scaled};
    #[pymodule_export]
    use super::kernel::Kernel;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        threads::note_process();
        Ok(())
    }

    /// The names of the flags in each group.
    #[pyfunction]
    fn flag_names() -> [Vec<&'static str>; 5] {
        [Flags::DESIGN, Flags::DOT, Flags::INPUTS, Flags::unit_specs(), Flags::FIT]
            .map(|specs| specs.iter().map(|spec| spec.name).collect())
    }

    /// A unit's Verilog, manifest, testbench or diagram, and any warnings.
    #[pyfunction]
    fn generate(py: Python<'_>, settings: Settings, what: &str) -> PyResult<(String, Vec<String>)> {
        released(py, || {
            let unit = flags(&settings).unit()?;
            if what == "diagram" {
                return Ok((unit.diagram()?, unit.warnings()));
            }
            let core = unit.generate()?;
            let text = match what {
                "manifest" => core.manifest(),
                "testbench" => core.testbench(),
                _ => core.verilog().into(),
            };
            Ok((text, [&unit.warnings(), core.warnings()].concat()))
        })
    }

    /// The text of a program with statements for `constants`, which are each a name, a shape and
    /// values.
    #[pyfunction]
    fn with_constants(
        py: Python<'_>,
        settings: Settings,
        constants: Vec<(String, Vec<usize>, Vec<f64>)>,
    ) -> PyResult<String> {
        released(py, || {
            let add = |all: Constants, (name, shape, values): &(String, Vec<usize>, Vec<f64>)| {
                all.with(name, shape, values)
            };
            let constants = constants.iter().try_fold(Constants::new(), add)?;
            Ok(flags(&settings).program_with(&constants)?.source().into())
        })
    }

    /// The JSON of `lns tol`, and any warnings.
    #[pyfunction]
    fn tolerance(py: Python<'_>, settings: Settings) -> PyResult<(String, Vec<String>)> {
        released(py, || {
            let flags = flags(&settings);
            let (program, analysis) = flags.analyse(&flags.program()?)?;
            Ok((
                analysis.report(&program).to_string(),
                [program.warnings(), analysis.format_warnings()].concat(),
            ))
        })
    }

    /// The JSON of `lns fit`, and any warnings.
    #[pyfunction]
    fn fit(py: Python<'_>, settings: Settings) -> PyResult<(String, Vec<String>)> {
        released(py, || {
            let flags = flags(&settings);
            let program = flags.program()?;
            let found = flags.fit(&program)?;
            Ok((found.report().to_string(), [program.warnings(), &found.format_warnings].concat()))
        })
    }

    /// The kernel for a probabilistic model's file, and any warnings.
    #[pyfunction]
    fn import_model(
        py: Python<'_>,
        path: std::path::PathBuf,
        query: Vec<String>,
        evidence: Option<Vec<String>>,
        missing: bool,
    ) -> PyResult<(String, Vec<String>)> {
        released(py, || {
            let import = evidence.iter().fold(Import::new().query(&query), Import::evidence);
            let kernel = if missing { import.missing() } else { import }.read(&path)?;
            Ok((kernel.source().into(), kernel.warnings().into()))
        })
    }

    /// The `lns` command.
    #[pyfunction]
    fn main(py: Python<'_>) -> PyResult<u8> {
        let arguments: Vec<std::ffi::OsString> = py.import("sys")?.getattr("argv")?.extract()?;
        Ok(py.detach(|| lns_alu::run_command(arguments)))
    }
}
