//! Holds the labelled comments of a file to the units that they describe.

use super::comments::{self, Labelled, Section, command_flags, normalised};
use super::header;
use super::{Core, StoredVerilog};
use crate::support::error::{Error, Result, quoted};
use crate::tables::Table;
use crate::unit::Unit;

/// What a proof must still show of a core's comments. All else in them is true if the core is right.
#[derive(Debug, Default)]
pub(crate) struct Audit {
    /// The stated bound on the error of fitted tables, and the line that states it.
    pub table_error: Option<(f64, usize)>,
    /// Whether the tables' stated size or method is not this release's.
    pub has_other_tables: bool,
    /// The units of the headers whose command is not this core's, each with that line.
    pub other_units: Vec<(Unit, usize)>,
}

/// The refusal of the comment on `line`.
pub(crate) fn false_comment(label: &str, line: usize, why: &str) -> Error {
    Error::Input(format!(
        "not proved: the `{label}` comment on line {line} {why}: restore that line, or generate the \
         file again. A comment of your own must start with another word"
    ))
}

impl Core {
    /// Audits this core's headers and, with `has_strays`, the labelled comments outside any header.
    pub(crate) fn audit(&self, has_strays: bool) -> Result<Audit> {
        let (mut audit, mut lines) = (Audit::default(), Vec::new());
        let own = header::lines(self);
        for Section { release, lines: section } in comments::sections(self.verilog()) {
            let command = section.iter().position(|line| line.label == "command");
            match command.filter(|_| release.is_some()) {
                Some(at) => match self.other_unit(&section[at])? {
                    Some(unit) => audit.other_units.push((unit, section[at].line)),
                    None => lines.extend([&section[..at], &section[at + 1..]].concat()),
                },
                None if has_strays => lines.extend(section),
                None => {}
            }
        }
        let signs = Vec::from_iter(
            lines.iter().filter(|line| line.label == "signs").map(|line| &line.text[..]),
        );
        for comment @ Labelled { label, text, line } in &lines {
            let why = match *label {
                "tables" => self.audit_tables(comment, &mut audit).err(),
                "command" => self.other_unit(comment)?.map(|_| "gives another design".into()),
                _ => match self.unit.kind.is_comment_true(label, text, &signs) {
                    Some(true) => None,
                    Some(false) => Some("claims more than can be certified".into()),
                    None => mismatch(&own, comment),
                },
            };
            if let Some(why) = why {
                return Err(false_comment(label, *line, &why));
            }
        }
        Ok(audit)
    }

    /// Takes this core's Verilog to be that of another unit.
    pub(crate) fn as_unit(&self, unit: &Unit) -> Result<Self> {
        StoredVerilog::new(self.verilog()).as_core(unit)
    }

    /// The unit of a `command` comment, unless that is this one.
    fn other_unit(&self, comment: &Labelled) -> Result<Option<Unit>> {
        let own = self.unit.command("gen");
        if comment.text == normalised(&own) {
            return Ok(None);
        }
        let unit = command_flags(&comment.text).and_then(|flags| flags.unit().ok());
        let unknown = || false_comment("command", comment.line, "is none that `lns gen` writes");
        Ok(Some(unit.ok_or_else(unknown)?).filter(|unit| unit.command("gen") != own))
    }

    /// An exact table has one possible error. That of a fitted one is left to the proof.
    fn audit_tables(
        &self,
        comment: &Labelled,
        audit: &mut Audit,
    ) -> std::result::Result<(), String> {
        let (size, error) = header::read_tables(&comment.text)
            .ok_or("is not worded as `lns gen` words it, so it cannot be checked")?;
        let is_above =
            |table: &Table| table.request.accuracy.is_exact() && table.worst_error >= error;
        if self.fitted.all_tables().any(is_above) {
            return Err("claims less error than the tables have".into());
        }
        let own = header::tables(self);
        audit.has_other_tables |=
            own.as_deref().and_then(header::read_tables).is_none_or(|own| own.0 != size);
        if audit.table_error.is_none_or(|(least, _)| error < least) {
            audit.table_error = Some((error, comment.line));
        }
        Ok(())
    }
}

/// Why a comment is none of this release's `own` lines.
fn mismatch(own: &[(&str, String)], comment: &Labelled) -> Option<String> {
    let own = own.iter().filter(|own| own.0 == comment.label).map(|own| normalised(&own.1));
    match &Vec::from_iter(own)[..] {
        own if own.contains(&comment.text) => None,
        [] => Some(format!(
            "cannot be checked, as this unit has no such line: it says {}",
            quoted(&comment.text)
        )),
        [own, ..] => Some(format!("is not what can be certified, which is \"{own}\"")),
    }
}
