//! SPFlow's two text forms: the equation of `spn_to_str_equation`, and the named nodes of
//! `spn_to_str_ref_graph`.

use crate::import::scanner::{FirstWarning, Scanner};
use crate::support::error::{Result, quoted};
use bigdecimal::{BigDecimal, RoundingMode};
use num_traits::{One, Signed, ToPrimitive};
use std::collections::HashMap;

const MAX_DEPTH: usize = 256;
/// With one more code for a missing value, an input still fits a table's address.
const MAX_CODES: u32 = (1 << 16) - 1;

pub(super) struct Tree<'a> {
    pub name: Option<&'a str>,
    pub place: Scanner<'a>,
    pub kind: Kind<'a>,
}

pub(super) enum Kind<'a> {
    Sum(Vec<(BigDecimal, Tree<'a>)>),
    Product(Vec<Tree<'a>>),
    Leaf(Leaf<'a>),
}

/// Any leaf, as a histogram of whole numbers.
pub(super) struct Leaf<'a> {
    pub variable: &'a str,
    /// Each value holds from its edge up to the next, which it leaves out. The edges rise.
    pub edges: Vec<u32>,
    pub values: Vec<BigDecimal>,
}

pub(super) struct Network<'a> {
    pub root: Tree<'a>,
    /// The variables that the last line names.
    pub order: Option<Vec<&'a str>>,
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    loose_sums: FirstWarning,
    lost_bins: FirstWarning,
}

pub(super) fn parse<'a>(text: &'a str, warnings: &mut Vec<String>) -> Result<Network<'a>> {
    let (loose_sums, lost_bins) = Default::default();
    let mut parser = Parser { scanner: Scanner::new(text, false), loose_sums, lost_bins };
    while parser.comment().is_some() {}
    let root = parser.tree(0)?;
    let last_line = std::iter::from_fn(|| parser.comment()).last();
    if !parser.scanner.rest().is_empty() {
        return Err(parser.scanner.expected("the end of the network"));
    }
    warnings.extend(parser.loose_sums.into_text().into_iter().chain(parser.lost_bins.into_text()));
    let order = last_line.map(|line| line.split(';').map(str::trim));
    let order = order.map(|names| Vec::from_iter(names.filter(|name| !name.is_empty())));
    Ok(Network { root, order: order.filter(|names| !names.is_empty()) })
}

impl<'a> Parser<'a> {
    fn comment(&mut self) -> Option<&'a str> {
        let line = self.scanner.rest().lines().next().filter(|line| line.starts_with('#'))?;
        Some(&self.scanner.advance(line.len())[1..])
    }

    fn tree(&mut self, depth: usize) -> Result<Tree<'a>> {
        let mut place = self.scanner.mark();
        if depth > MAX_DEPTH {
            let message =
                format!("nodes are nested over {MAX_DEPTH} deep: use a shallower network");
            return Err(place.error(message));
        }
        if self.scanner.takes("(") {
            return self.equation(place, depth);
        }
        let (mut name, mut class) = (None, self.scanner.identifier());
        if !self.scanner.rest().starts_with('(') {
            (name, class) = (Some(class), self.scanner.identifier());
        }
        if class.is_empty() || !self.scanner.takes("(") {
            let place = if self.scanner.rest().is_empty() { &mut self.scanner } else { &mut place };
            return Err(place.expected("a node of a sum-product network"));
        }
        let kind = match class {
            "SumNode" | "ProductNode" => self.named_children(place, class == "SumNode", depth)?,
            _ => Kind::Leaf(self.leaf(place, class)?),
        };
        Ok(Tree { name, place, kind })
    }

    /// What follows an opening bracket: `w*node + ...`, or `node * ...`.
    fn equation(&mut self, place: Scanner<'a>, depth: usize) -> Result<Tree<'a>> {
        let is_sum = self.scanner.is_at_number();
        let (mut weights, mut children) = (Vec::new(), Vec::new());
        while children.is_empty() || self.scanner.takes(if is_sum { "+" } else { "*" }) {
            if is_sum {
                weights.push(self.weight()?);
            }
            children.push(self.tree(depth + 1)?);
        }
        self.scanner.require(")")?;
        if !is_sum && children.len() == 1 {
            return Ok(children.remove(0));
        }
        Ok(Tree { name: None, place, kind: self.inner_node(place, weights, children)? })
    }

    fn weight(&mut self) -> Result<BigDecimal> {
        let weight = self.number()?;
        self.scanner.require("*").map(|()| weight)
    }

    /// What follows `SumNode(` or `ProductNode(`: the children's names, and then the children in braces.
    fn named_children(
        &mut self,
        place: Scanner<'a>,
        is_sum: bool,
        depth: usize,
    ) -> Result<Kind<'a>> {
        let (mut weights, mut names) = (Vec::new(), Vec::new());
        while names.is_empty() || self.scanner.takes(",") {
            if is_sum {
                weights.push(self.weight()?);
            }
            names.push((self.scanner.mark(), self.scanner.identifier()));
        }
        self.scanner.require(")")?;
        self.scanner.require("{")?;
        let mut defined = HashMap::<&str, Vec<Tree>>::new();
        while !self.scanner.takes("}") {
            let child = self.tree(depth + 1)?;
            defined.entry(child.name.unwrap_or_default()).or_default().push(child);
        }
        // SPFlow gives all nodes of a class one name until their ids are assigned, so order counts too.
        defined.values_mut().for_each(|namesakes| namesakes.reverse());
        let child = |(place, name): (Scanner, &str)| {
            defined.get_mut(name).and_then(Vec::pop).ok_or_else(|| {
                place.error(format!(
                    "{} is not in the braces that follow: define it there",
                    quoted(name)
                ))
            })
        };
        let children = names.into_iter().map(child).collect::<Result<_>>()?;
        if let Some(extra) = defined.values().flatten().min_by_key(|extra| extra.name) {
            let name = quoted(extra.name.unwrap_or("this node"));
            return Err(extra
                .place
                .error(format!("its parent does not list {name}: list it, or drop it")));
        }
        self.inner_node(place, weights, children)
    }

    fn inner_node(
        &mut self,
        place: Scanner<'a>,
        weights: Vec<BigDecimal>,
        children: Vec<Tree<'a>>,
    ) -> Result<Kind<'a>> {
        if weights.is_empty() {
            return Ok(Kind::Product(children));
        }
        self.loose_sums
            .note(place, place.check_distribution("this node's list of weights", &weights)?);
        Ok(Kind::Sum(weights.into_iter().zip(children).collect()))
    }

    fn leaf(&mut self, place: Scanner<'a>, class: &str) -> Result<Leaf<'a>> {
        if !["Histogram", "Bernoulli", "Categorical"].contains(&class) {
            return Err(place.error(format!(
                "a {} leaf is not read: learn the network with Histogram, Bernoulli or Categorical leaves",
                quoted(class)
            )));
        }
        let variable = self.scanner.run_of(|letter| letter != '|' && letter != '\n').trim_end();
        if variable.is_empty() {
            return Err(self.scanner.expected("a variable's name"));
        }
        self.scanner.require("|")?;
        let (edges, values) =
            if class == "Histogram" { self.histogram(place)? } else { self.states(place, class)? };
        self.scanner.require(")")?;
        if edges.last() > Some(&MAX_CODES) {
            return Err(place.error(format!(
                "{} has values past {}, which no table holds: scale it down",
                quoted(variable),
                MAX_CODES - 1
            )));
        }
        Ok(Leaf { variable, edges, values })
    }

    fn states(&mut self, place: Scanner, class: &str) -> Result<(Vec<u32>, Vec<BigDecimal>)> {
        self.scanner.require("p")?;
        self.scanner.require("=")?;
        let values = if class == "Bernoulli" {
            let p = self.number()?;
            if p > BigDecimal::one() {
                return Err(place.error(format!("p is {p}, which is more than 1: correct it")));
            }
            vec![(BigDecimal::one() - &p).normalized(), p]
        } else {
            self.list()?
        };
        self.loose_sums.note(place, place.check_distribution("this leaf", &values)?);
        Ok(((0..=values.len() as u32).collect(), values))
    }

    /// A whole number x is in the bin with break ≤ x < next break.
    fn histogram(&mut self, place: Scanner) -> Result<(Vec<u32>, Vec<BigDecimal>)> {
        let breaks = self.list()?;
        self.scanner.require(";")?;
        let densities = self.list()?;
        if self.scanner.takes(";") {
            // The points that stand for the bins do not change the probability.
            self.list()?;
        }
        let fault = match () {
            () if breaks.len() != densities.len() + 1 => {
                Some("needs one break more than densities")
            }
            () if !breaks.is_sorted_by(|a, b| a < b) => Some("has breaks that do not rise"),
            () if densities.iter().any(Signed::is_negative) => Some("has a negative density"),
            () => None,
        };
        if let Some(fault) = fault {
            return Err(place.error(format!("this histogram {fault}: correct it")));
        }
        let first_code = |edge: &BigDecimal| match edge.is_negative() {
            true => 0,
            false => edge.with_scale_round(0, RoundingMode::Ceiling).to_u32().unwrap_or(u32::MAX),
        };
        let mut edges = Vec::from_iter(breaks.iter().map(first_code));
        let held =
            densities.into_iter().zip(edges.windows(2)).filter(|(_, ends)| ends[0] < ends[1]);
        let values = Vec::from_iter(held.map(|(density, _)| density));
        edges.dedup();
        if values.is_empty() {
            return Err(place.error(
                "this histogram bins no whole number from 0 up, and an input holds only those: scale \
                 or shift the data, and learn it again",
            ));
        }
        let is_partial = edges.len() < breaks.len() || breaks[0] <= -1;
        let warning =
            "an input holds only whole numbers from 0 up, so it cannot reach all of this histogram";
        self.lost_bins.note(place, is_partial.then(|| warning.into()));
        Ok((edges, values))
    }

    /// Python parts the numbers with commas, and numpy with spaces.
    fn list(&mut self) -> Result<Vec<BigDecimal>> {
        self.scanner.require("[")?;
        let mut numbers = Vec::new();
        while !self.scanner.takes("]") {
            if self.scanner.takes("...") {
                return Err(self.scanner.error(
                    "numpy has left out the middle of this list: save the network again after \
                     numpy.set_printoptions(threshold=sys.maxsize)",
                ));
            }
            numbers.push(self.number()?);
            self.scanner.takes(",");
        }
        Ok(numbers)
    }

    /// Since version 2, numpy writes its type around each number in a Python list.
    fn number(&mut self) -> Result<BigDecimal> {
        if !self.scanner.takes("np.") {
            return self.scanner.number();
        }
        self.scanner.identifier();
        self.scanner.require("(")?;
        let number = self.scanner.number()?;
        self.scanner.require(")").map(|()| number)
    }
}
