//! The syntax of BIF, the interchange format for Bayesian networks, as bnlearn, pgmpy and JavaBayes
//! write it.

use crate::import::scanner::Scanner;
use crate::support::error::{Result, quoted};
use bigdecimal::BigDecimal;

#[derive(Default)]
pub(super) struct File<'a> {
    pub variables: Vec<VariableBlock<'a>>,
    pub probabilities: Vec<ProbabilityBlock<'a>>,
}

pub(super) struct VariableBlock<'a> {
    pub place: Scanner<'a>,
    pub name: String,
    pub states: Vec<String>,
}

pub(super) struct ProbabilityBlock<'a> {
    pub place: Scanner<'a>,
    /// The names before any `|`, and those after it. With no `|`, the parents follow the child.
    pub head: NameList,
    pub parents: Option<NameList>,
    pub entries: Vec<Entry<'a>>,
}

pub(super) struct Entry<'a> {
    pub place: Scanner<'a>,
    pub kind: EntryKind,
    pub numbers: Vec<BigDecimal>,
}

pub(super) enum EntryKind {
    /// One row, for these states of the parents.
    Row(NameList),
    /// Each row that no other entry gives.
    Default,
    /// All rows at once. The child's state changes slowest, and that of the last parent fastest.
    Table,
}

/// Names as words in groups between commas. Some writers part names with spaces, and others leave a
/// name with spaces unquoted, so what a space means depends on how many names are due.
pub(super) struct NameList(Vec<Vec<String>>);

impl NameList {
    pub fn names(&self, count: usize) -> Vec<String> {
        let words = self.0.concat();
        if words.len() == count { words } else { self.0.iter().map(|own| own.join(" ")).collect() }
    }

    /// Where no count is known: a group is one name if there is such a name, and else several.
    pub fn names_among(&self, is_known: impl Fn(&str) -> bool) -> Vec<String> {
        let names = |words: &Vec<String>| match words.join(" ") {
            whole if is_known(&whole) => vec![whole],
            _ => words.clone(),
        };
        self.0.iter().flat_map(names).collect()
    }
}

pub(super) fn parse(text: &str) -> Result<File<'_>> {
    let (mut parser, mut file) = (Parser(Scanner::new(text, true)), File::default());
    while !parser.0.rest().is_empty() {
        let mut place = parser.0.mark();
        match parser.0.identifier() {
            "network" => parser.network()?,
            "variable" => file.variables.push(parser.variable(place)?),
            "probability" => file.probabilities.push(parser.probability(place)?),
            _ => return Err(place.expected("`network`, `variable` or `probability`")),
        }
    }
    Ok(file)
}

struct Parser<'a>(Scanner<'a>);

impl<'a> Parser<'a> {
    fn network(&mut self) -> Result<()> {
        self.name_list(&['{'])?;
        self.0.require("{")?;
        self.statement()?.map_or(Ok(()), |(mut place, _)| Err(place.expected("`property` or `}`")))
    }

    /// The place and first word of a block's next statement that is no property, unless the block ends.
    fn statement(&mut self) -> Result<Option<(Scanner<'a>, &'a str)>> {
        while !self.0.takes("}") {
            match (self.0.mark(), self.0.identifier()) {
                (_, "property") => self.property()?,
                found => return Ok(Some(found)),
            }
        }
        Ok(None)
    }

    /// A property's text is free, up to a semicolon outside quotes.
    fn property(&mut self) -> Result<()> {
        let (rest, mut is_quoted) = (self.0.rest(), false);
        let is_end = |letter: char| {
            is_quoted ^= letter == '"';
            letter == ';' && !is_quoted
        };
        let Some(end) = rest.find(is_end) else {
            return Err(self
                .0
                .error("this property never ends: add `;`, or see if the file is cut off"));
        };
        self.0.advance(end + 1);
        Ok(())
    }

    fn variable(&mut self, place: Scanner<'a>) -> Result<VariableBlock<'a>> {
        let name = self.name_list(&['{'])?.names(1).join(",");
        if name.is_empty() {
            return Err(self.0.expected("a variable's name"));
        }
        self.0.require("{")?;
        let mut states = None;
        while let Some((mut place, word)) = self.statement()? {
            if word != "type" || states.is_some() {
                return Err(place.expected("one `type`, a `property` or `}`"));
            }
            states = Some(self.states(place, &name)?);
        }
        let states = states.ok_or_else(|| {
            place.error(format!(
                "{} has no states: add `type discrete [ N ] {{ ... }};`",
                quoted(&name)
            ))
        })?;
        Ok(VariableBlock { place, name, states })
    }

    fn states(&mut self, place: Scanner, name: &str) -> Result<Vec<String>> {
        if !self.0.takes("discrete") {
            return Err(self.0.expected("`discrete`, the only type that is read"));
        }
        self.0.require("[")?;
        let (mut start, digits) = (self.0.mark(), self.0.identifier());
        let count = digits.parse().ok().filter(|&count| count > 0);
        let count = count.ok_or_else(|| start.expected("the number of states"))?;
        self.0.require("]")?;
        self.0.require("{")?;
        let states = self.name_list(&['}'])?.names(count);
        self.0.require("}")?;
        self.0.takes(";");
        if states.len() != count {
            let (name, listed) = (quoted(name), states.len());
            return Err(place
                .error(format!("{name} has {count} states, and lists {listed}: correct either")));
        }
        Ok(states)
    }

    fn probability(&mut self, place: Scanner<'a>) -> Result<ProbabilityBlock<'a>> {
        self.0.require("(")?;
        let (head, mut entries) = (self.name_list(&['|', ')'])?, Vec::new());
        let parents = self.0.takes("|").then(|| self.name_list(&[')'])).transpose()?;
        if head.0.is_empty() {
            return Err(self.0.expected("a variable's name"));
        }
        self.0.require(")")?;
        self.0.require("{")?;
        while let Some((mut place, word)) = self.statement()? {
            let kind = match word {
                "table" => EntryKind::Table,
                "default" => EntryKind::Default,
                "" if self.0.takes("(") => {
                    let states = self.name_list(&[')'])?;
                    self.0.require(")").map(|()| EntryKind::Row(states))?
                }
                _ => return Err(place.expected("a row, `table`, `default`, `property` or `}`")),
            };
            entries.push(Entry { place, kind, numbers: self.numbers()? });
        }
        Ok(ProbabilityBlock { place, head, parents, entries })
    }

    fn numbers(&mut self) -> Result<Vec<BigDecimal>> {
        let mut numbers = vec![self.0.number()?];
        while !self.0.takes(";") {
            if !self.0.takes(",") && !self.0.is_at_number() {
                return Err(self.0.expected("a number or `;`"));
            }
            numbers.push(self.0.number()?);
        }
        Ok(numbers)
    }

    /// Reads up to one of `ends`. A name may hold round brackets in pairs.
    fn name_list(&mut self, ends: &[char]) -> Result<NameList> {
        let (mut groups, mut depth) = (vec![Vec::new()], 0);
        loop {
            let word = if self.0.takes(",") {
                groups.push(Vec::new());
                continue;
            } else if let Some(rest) = self.0.rest().strip_prefix('"') {
                let length = rest.find(['"', '\n']).filter(|&at| rest[at..].starts_with('"'));
                let message = "this name never ends: add `\"`, or see if the file is cut off";
                let length = length.ok_or_else(|| self.0.error(message))?;
                &self.0.advance(length + 2)[1..=length]
            } else {
                let word = self.0.run_of(|letter| {
                    let is_end = ends.contains(&letter) && (letter != ')' || depth == 0);
                    depth += i32::from(letter == '(') - i32::from(letter == ')' && depth > 0);
                    !is_end && !letter.is_whitespace() && !",;{}\"".contains(letter)
                });
                if word.is_empty() {
                    groups.retain(|group: &Vec<String>| !group.is_empty());
                    return Ok(NameList(groups));
                }
                word
            };
            groups.last_mut().expect("it starts with one").push(word.to_owned());
        }
    }
}
