//! What the header and the manifest say of an expression.

use super::diagram::diagram;
use super::{Expression, SPEC};
use crate::bounds::{Analysis, Assumptions, BoundChecker, Claims, absolute_in, tolerance_in};
use crate::design::{Design, Type};
use crate::graph::{Operation, WordOp};
use crate::lang::Program;
use crate::model::Model;
use crate::support::error::{Result, counted};
use crate::support::shape;
use crate::unit::{Description, Port, StatedHeader, UnitKind, alu};
use std::sync::Arc;

impl Expression {
    /// The name of each variable and then of each output, with its port.
    fn named_ports(&self) -> impl Iterator<Item = (String, &Port)> {
        let shapes = self.program.input_shapes().into_iter().chain(self.program.output_shapes());
        shapes.map(|port| port.name).zip(self.data_ports().iter().chain(&self.signature.outputs))
    }

    fn port_lines(&self) -> Vec<String> {
        let renamed = self.named_ports().filter(|(name, port)| *name != port.name);
        let renamed = renamed.map(|(name, port)| format!("{} is the variable {name}", port.name));
        let ports = Vec::from_iter(self.named_ports().map(|(_, port)| port));
        let typed = ports.chunk_by(|a, b| a.role == b.role).filter_map(|run| {
            let meaning = match run[0].ty()? {
                Type::Fixed(fixed) if fixed.is_signed => {
                    format!("a two's complement count of 2^{}", fixed.lsb())
                }
                Type::Fixed(fixed) => format!("an unsigned count of 2^{}", fixed.lsb()),
                Type::Float(_) => "a float".into(),
                Type::NarrowWord(_) => "a narrower word".into(),
                Type::Word | Type::Boolean => return None,
            };
            let names = Vec::from_iter(run.iter().map(|port| port.name()));
            Some(format!("{}: {}, {meaning}", names.join(", "), run[0].ty()?))
        });
        let arrays = ports.iter().filter(|port| !port.shape().is_empty()).map(|port| {
            let (name, width, ty) = (&port.name, port.width, port.type_name().unwrap_or_default());
            format!(
                "{name}: an array {ty}{}, in row-major order with {} in bits {}:0",
                shape::suffix(port.shape()),
                port.lane_name(0),
                width - 1
            )
        });
        renamed.chain(typed).chain(arrays).collect()
    }
}

impl Description for Expression {
    fn name(&self) -> &'static str {
        SPEC.choice.0
    }

    fn flags(&self) -> Vec<String> {
        let interval =
            self.interval.into_iter().flat_map(|cycles| ["--interval".into(), cycles.to_string()]);
        [
            vec!["--expr".into(), self.program.to_string()],
            self.assumptions.flags(),
            interval.collect(),
        ]
        .concat()
    }

    fn program(&self) -> Option<&Program> {
        Some(&self.program)
    }

    fn header(&self, design: &Design) -> Vec<(&'static str, String)> {
        let graph = &self.program.graph;
        let errors = graph.nodes().filter_map(|(_, node)| match (&node.operation, node.ty) {
            (Operation::Word(WordOp::Call(function)), _) => Some(function.description().max_error),
            (Operation::Word(WordOp::Atan2), _) => Some(0.5),
            (Operation::Word(WordOp::Abs), _) => Some(0.0),
            _ => None,
        });
        let mut lines = Vec::from_iter(self.port_lines().into_iter().map(|text| ("port", text)));
        lines.push(("each step", alu::rounding(design)));
        lines.extend(
            errors
                .reduce(f64::max)
                .map(|error| ("functions", format!("each errs by at most {error} ulp"))),
        );
        lines.extend(graph.has_accumulators().then(|| {
            let terms = counted(self.assumptions.term_limit(), "term");
            ("sum", format!("outputs come only for an operation with in_last; the bounds are for up to {terms}"))
        }));
        lines.extend(self.analysis.iter().flat_map(Analysis::summary));
        lines.extend(self.assumptions.is_narrow().then(|| {
            ("narrowed", "an input outside its --range gives the invalid word and flag".into())
        }));
        lines
    }

    fn manifest(&self) -> Vec<(&'static str, serde_json::Value)> {
        let mut ports = self.named_ports().map(|(name, port)| (name, port.name()));
        let variables = ports.by_ref().take(self.data_ports().len()).collect();
        let mut fields = vec![
            ("expression", self.program.to_string().into()),
            ("variables", variables),
            ("tolerance", self.analysis.as_ref().map(Analysis::to_json).into()),
            ("narrow", self.assumptions.is_narrow().into()),
        ];
        fields.extend(self.program.has_named_outputs.then(|| ("output_ports", ports.collect())));
        fields.extend(
            self.program
                .graph
                .has_accumulators()
                .then(|| ("max_terms", self.assumptions.term_limit().into())),
        );
        fields
    }

    fn warnings(&self) -> Vec<String> {
        let of_bound = self.analysis.iter().flat_map(Analysis::warnings);
        self.program.warnings().iter().cloned().chain(of_bound).collect()
    }

    fn diagram(&self) -> Result<String> {
        diagram(&self.program, self.analysis.as_ref())
    }

    fn with_interval(&self, design: &Design, interval: u32) -> Result<Arc<dyn UnitKind>> {
        Ok(Arc::new(self.at_interval(design, interval)?))
    }

    /// The header's bounds rest on the ranges in the header's own command.
    fn as_stated(
        &self,
        design: &Design,
        stated: &StatedHeader,
    ) -> Result<Option<Arc<dyn UnitKind>>> {
        let of_output = |name: &str| {
            let prefix =
                if self.program.has_named_outputs { format!("{name}: ") } else { String::new() };
            let stated = stated.after(&prefix);
            Ok((
                stated.line("tolerance", tolerance_in)?.flatten(),
                stated.line("absolute", absolute_in)?.flatten(),
            ))
        };
        let (graph, ports) = (&self.program.graph, self.program.graph.output_ports());
        let bounds =
            ports.iter().map(|port| of_output(&port.0.name)).collect::<Result<Vec<_>>>()?;
        let Some(flags) = &stated.flags else { return Ok(None) };
        if flags.get("expr")? != Some(self.program.to_string()) {
            return Ok(None);
        }
        let assumptions = flags.describe_inputs(Assumptions::for_design(design))?;
        let bounded = ports.iter().zip(&bounds).filter(|(_, bounds)| bounds.1.is_some());
        for output in bounded.flat_map(|(port, _)| &graph.outputs[port.1.clone()]) {
            assumptions
                .require_ranges_of(&graph.cone(output.node), "the header's absolute bound")?;
        }
        let analysis = match &self.analysis {
            Some(analysis) if assumptions.flags() == self.assumptions.flags() => analysis.clone(),
            _ => assumptions.analyse_in_full(&self.program)?,
        };
        let claim = |(own, (tolerance, absolute))| Claims { tolerance, absolute, ..own };
        let claims = analysis.claims().into_iter().zip(bounds).map(claim).collect();
        let mut unit = self.clone();
        unit.checkers.extend(BoundChecker::new(
            &Model::without_fitted_sums(design),
            &assumptions,
            &self.program,
            claims,
        ));
        Ok(Some(Arc::new(unit)))
    }

    fn is_comment_true(&self, label: &str, text: &str, signs_lines: &[&str]) -> Option<bool> {
        let analysis = self.analysis.as_ref()?;
        let verdict = analysis.is_comment_true(label, text, signs_lines);
        let is_about_error =
            ["absolute", "values", "tolerance", "relative", "range"].contains(&label);
        if verdict == Some(true) || !analysis.is_hurried || !is_about_error {
            return verdict;
        }
        let full = || self.assumptions.analyse_in_full(&self.program).ok();
        let full = self.full_analysis.get_or_init(full).as_ref()?;
        let is_own_line = || full.summary().iter().any(|own| own.0 == label && own.1 == text);
        if is_own_line() { Some(true) } else { full.is_comment_true(label, text, signs_lines) }
    }
}
