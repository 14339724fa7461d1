//! Prints a circuit and all that it instantiates. Modules that come out equal are written once.

use super::{body, microcode};
use crate::design::RomStyle;
use crate::netlist::Module;
use std::collections::{HashMap, HashSet, VecDeque};

/// The modules that have been printed so far.
#[derive(Default)]
pub(super) struct Printed {
    /// For each kind of module and text after its name, the first module that had them.
    first_with: HashMap<(String, String), String>,
    /// For each module of the netlist, the module that is written for it.
    names: HashMap<String, String>,
    /// The text of each module that is written, and that of the memories which it was first to use.
    texts: HashMap<String, [String; 2]>,
}

/// The top module comes first, and the data of ROMs last.
pub(crate) fn modules(top: &Module, style: RomStyle) -> String {
    let mut printed = Printed::default();
    printed.print(top, style);
    let (mut logic, mut memories) = (String::new(), String::new());
    let (mut pending, mut seen) = (VecDeque::from([top]), HashSet::new());
    while let Some(module) = pending.pop_front() {
        if seen.insert(&module.name) {
            let [own, used] =
                printed.texts.remove(&printed.names[&module.name]).unwrap_or_default();
            (logic, memories) = (logic + &own, memories + &used);
            pending.extend(children_by_name(module));
        }
    }
    logic + &memories
}

fn children_by_name(module: &Module) -> Vec<&Module> {
    let mut children = Vec::from_iter(module.children());
    children.sort_by_key(|child| &child.name);
    children
}

/// A module's comment, and what follows its name.
fn split<'a>(name: &str, text: &'a str) -> (&'a str, &'a str) {
    text.split_once(&format!("\nmodule {name} ")).expect("the text is that module's")
}

impl Printed {
    /// The children come first, so that parents whose children are equal are equal too.
    fn print(&mut self, module: &Module, style: RomStyle) {
        if self.names.contains_key(&module.name) {
            return;
        }
        children_by_name(module).into_iter().for_each(|child| self.print(child, style));
        let (name, mut memories) = (&module.name, String::new());
        if let Some(program) = &module.microcode {
            self.names.insert(name.clone(), name.clone());
            self.texts
                .insert(name.clone(), [String::new(), microcode::module(module, program, style)]);
            return;
        }
        let text = body::module(module, style, self, &mut memories);
        // A proof tells an operator's kind from its name, so only modules of one kind are merged.
        let kind = name.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '_');
        let first = self.first_like(kind, name, &text);
        let [kept, _] = self.texts.entry(first.clone()).or_insert([text.clone(), memories]);
        // Equal logic took for granted only what both did, which the shorter comment says.
        let (comment, kept_length) = (split(name, &text).0, split(&first, kept).0.len());
        if comment.len() < kept_length {
            kept.replace_range(..kept_length, comment);
        }
        self.names.insert(name.clone(), first);
    }

    fn first_like(&mut self, kind: &str, name: &str, text: &str) -> String {
        self.first_with
            .entry((kind.into(), split(name, text).1.into()))
            .or_insert_with(|| name.into())
            .clone()
    }

    pub fn name_for(&self, module: &Module) -> String {
        self.names[&module.name].clone()
    }

    /// Adds the module `text` to `memories`, unless an equal one has been printed. Gives the name to use.
    pub fn memory(&mut self, name: &str, text: &str, memories: &mut String) -> String {
        let first = self.first_like("", name, text);
        if first == name {
            *memories += text;
        }
        first
    }
}
