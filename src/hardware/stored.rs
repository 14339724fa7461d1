//! Verilog that this release or an earlier one wrote, and what its header says.

use super::comments::{self, Section, command_flags};
use super::{Core, Origin};
use crate::data::Source;
use crate::design::{DEFAULT_NAME, MAX_LATENCY};
use crate::hls::MAX_INTERVAL;
use crate::support::error::{Error, Result, in_file, refuse};
use crate::unit::{StatedHeader, Unit};
use std::path::{Path, PathBuf};

const FIRST_RELEASE: &str = "0.1.0";

/// A generated file, to be simulated or proved in place of fresh output.
///
/// ```
/// use lns_alu::{Flags, StoredVerilog};
///
/// let fresh = Flags::parse(["--f", "4", "--latency", "9"])?.unit()?.generate()?;
/// let stored = StoredVerilog::new(fresh.verilog());
/// assert_eq!(stored.as_core(&stored.unit()?)?.latency(), 9);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct StoredVerilog {
    verilog: String,
    /// What messages call it.
    path: PathBuf,
}

struct Header {
    origin: Origin,
    name: String,
    latency: Option<u32>,
    interval: Option<u32>,
    stated: StatedHeader,
}

impl StoredVerilog {
    /// Takes a file's text.
    pub fn new(verilog: impl Into<String>) -> Self {
        Self { verilog: verilog.into(), path: "the Verilog".into() }
    }

    /// Reads a file byte for byte, so that its hash is the file's own.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let not_text =
            |_| Error::Input(format!("{} is not UTF-8 text: save it as that", path.display()));
        let verilog =
            String::from_utf8(Source::open(path)?.bytes(0, usize::MAX)?).map_err(not_text)?;
        Ok(Self { verilog, path: path.into() })
    }

    /// The unit that the command in the header gives.
    pub fn unit(&self) -> Result<Unit> {
        let unit = || match self.header(None)?.map(|header| header.stated.flags) {
            Some(Some(flags)) => flags.unit(),
            Some(None) => refuse!(
                "its header has flags that this release does not write: give the design flags"
            ),
            None => refuse!(
                "it has no header from `lns gen`: give the flags that made it, such as --f 10"
            ),
        };
        unit().map_err(in_file(&self.path))
    }

    /// `unit`, with this file as its Verilog. The latency is the header's, unless the design asks for one.
    pub fn as_core(&self, unit: &Unit) -> Result<Core> {
        let header = self.header(Some(unit.design().name())).map_err(in_file(&self.path))?;
        let mut unit = unit.clone();
        if let Some(header) = &header {
            let stated =
                unit.kind.as_stated(unit.design(), &header.stated).map_err(in_file(&self.path))?;
            unit.kind = stated.unwrap_or(unit.kind);
        }
        let (fresh, _) = unit.build()?;
        let origin = header.as_ref().map_or(Origin::Stored, |header| header.origin);
        let stated_latency = header.as_ref().and_then(|header| header.latency);
        let latency = unit.design().latency().or(stated_latency).unwrap_or(fresh.latency);
        // Another release may have found another interval for the same feedback.
        let is_default = !unit.kind.flags().contains(&"--interval".into()) && fresh.interval > 1;
        let interval = header
            .as_ref()
            .and_then(|header| header.interval)
            .filter(|_| is_default)
            .unwrap_or(fresh.interval);
        Ok(Core { origin, latency, interval, verilog: self.verilog.clone(), ..fresh })
    }

    /// The header of the design called `name`, or with no name, the file's only header.
    fn header(&self, name: Option<&str>) -> Result<Option<Header>> {
        let sections = comments::sections(&self.verilog).into_iter().skip(1);
        let mut found = sections.map(Header::read).collect::<Result<Vec<_>>>()?;
        found.retain(|header| name.is_none_or(|name| header.name == name));
        if found.len() > 1 {
            refuse!("it has the headers of {} designs: give the flags of one", found.len());
        }
        Ok(found.pop())
    }
}

impl Header {
    fn read(section: Section) -> Result<Self> {
        let lines = section.lines.into_iter().map(|line| (line.label, line.text)).collect();
        let mut stated = StatedHeader { flags: None, lines };
        let words = stated
            .line("command", |text| shlex::split(text.strip_prefix("lns gen ")?))?
            .unwrap_or_default();
        stated.flags = stated.line("command", |text| Some(command_flags(text)))?.flatten();
        let name =
            words.windows(2).find(|pair| pair[0] == "--name").map_or(DEFAULT_NAME, |pair| &pair[1]);
        let cycles = |text: &str| {
            text.split(' ').next()?.parse().ok().filter(|cycles| (1..=MAX_LATENCY).contains(cycles))
        };
        let is_first = section.release.as_deref() == Some(FIRST_RELEASE);
        let origin = if is_first { Origin::FirstRelease } else { Origin::Stored };
        let interval = |text: &str| {
            Some(
                text.split_once(" in ")
                    .and_then(|(_, rest)| cycles(rest))
                    .filter(|interval| (2..=MAX_INTERVAL).contains(interval)),
            )
        };
        Ok(Self {
            origin,
            name: name.into(),
            interval: stated.line("latency", interval)?.flatten(),
            latency: stated.line("latency", cycles)?,
            stated,
        })
    }
}
