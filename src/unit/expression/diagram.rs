//! A program's graph as an SVG picture, laid out in layers by Sugiyama's method.

use crate::bounds::Analysis;
use crate::graph::{ConditionOp, Graph, NodeId, NodeMap, Operation, PortShape, Shown};
use crate::lang::Program;
use crate::support::error::{Result, counted, refuse};
use crate::support::shape;
use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::color::Color;
use layout::core::geometry::Point;
use layout::core::style::{LineStyleKind, StyleAttr};
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use std::collections::HashSet;

/// More would not be read, and take long to lay out.
const MAX_BOXES: usize = 300;
/// The outputs whose errors one box gives its share of.
const MAX_SHARES: usize = 4;
const FONT_SIZE: usize = 13;
const PORT_COLOUR: u32 = 0xd6e6f5ff;

pub(crate) fn diagram(program: &Program, analysis: Option<&Analysis>) -> Result<String> {
    let graph = &program.graph;
    // A constant is written into the boxes that read it.
    let is_constant = graph.constants();
    let mut is_output = graph.map_to(false);
    graph.output_nodes().for_each(|node| is_output[node] = true);
    let drawn = graph.grouped(graph.steps().filter(|&id| !is_constant[id] || is_output[id]));
    if drawn.len() > MAX_BOXES {
        refuse!(
            "the diagram would have {} boxes, and the maximum is {MAX_BOXES}: drop --diagram",
            drawn.len()
        );
    }
    let analysis = analysis.filter(|_| !graph.has_memory());
    let shares = analysis.map(|analysis| shares(graph, analysis)).unwrap_or_default();
    let mut picture = VisualGraph::new(Orientation::TopToBottom);
    let mut boxes = graph.map_to(None);
    let mut arrows = HashSet::new();
    for (index, (shown, members)) in drawn.iter().enumerate() {
        let share = |shares: &NodeMap<f64>| members.iter().map(|&id| shares[id]).sum::<f64>();
        let mut own_shares =
            Vec::from_iter(shares.iter().map(|(name, all)| (&name[..], share(all))));
        own_shares.retain(|(_, share)| *share >= 0.005);
        own_shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        let caption = match *shown {
            Shown::Step(id) => step_caption(graph, id, &is_constant),
            _ => array_caption(graph, *shown, members),
        };
        let own = picture.add_node(element(graph, caption, &own_shares));
        for &id in members {
            let operands = graph.written_operands(id);
            let has_two_arrows = operands.iter().filter(|&&x| !is_constant[x]).count() > 1;
            let is_labelled =
                *shown == Shown::Step(id) && has_two_arrows && !is_symmetric(graph, id);
            for (position, &operand) in operands.iter().enumerate() {
                let Some((from, source)) = boxes[operand] else { continue };
                if from != index && arrows.insert((from, index, false)) {
                    let text = if is_labelled { PLACEHOLDERS[position] } else { "" };
                    picture.add_edge(Arrow { look: look(0), ..Arrow::simple(text) }, source, own);
                }
            }
            boxes[id] = Some((index, own));
        }
    }
    for delay in &graph.delays {
        if let Some(((from, source), (to, own))) = boxes[delay.source].zip(boxes[delay.node])
            && arrows.insert((from, to, true))
        {
            picture.add_edge(
                Arrow { look: look(0), line_style: LineStyleKind::Dashed, ..Arrow::simple("") },
                source,
                own,
            );
        }
    }
    let mut writer = SVGWriter::new();
    picture.do_it(false, false, false, &mut writer);
    // Few viewers know `context-stroke`, and a dark page would hide the lines.
    Ok(writer
        .finalize()
        .replace("context-stroke", "black")
        .replace("Times, serif", "monospace")
        .replacen("<defs>", "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n<defs>", 1))
}

/// What a box calls its operands, and its arrows say where the order matters.
const PLACEHOLDERS: [&str; 3] = ["a", "b", "c"];

fn is_symmetric(graph: &Graph, id: NodeId) -> bool {
    graph[id].operation.is_commutative()
        || matches!(graph[id].operation, Operation::Condition(ConditionOp::And | ConditionOp::Or))
        || graph[id].has_equal_operands()
}

fn look(fill: u32) -> StyleAttr {
    StyleAttr::new(Color::fast("black"), 1, Some(Color::new(fill)), 4, FONT_SIZE)
}

/// The first lines of a box.
struct Caption {
    lines: Vec<String>,
    is_port: bool,
}

fn step_caption(graph: &Graph, id: NodeId, is_constant: &NodeMap<bool>) -> Caption {
    let outputs = Vec::from_iter(
        graph.outputs.iter().filter(|output| output.node == id).map(|output| &output.name[..]),
    );
    let is_input = matches!(graph[id].operation, Operation::Input(_));
    let name = match (&outputs[..], graph.name(id)) {
        ([], None) => String::new(),
        ([], Some(name)) => format!("{}{name}: ", if is_input { "in " } else { "" }),
        _ => format!("out {}: ", outputs.join(", ")),
    };
    let mut lines = vec![format!("{name}{}", graph[id].ty)];
    lines.extend((!is_input).then(|| formula(graph, id, is_constant)));
    Caption { lines, is_port: is_input || !outputs.is_empty() }
}

fn array_caption(graph: &Graph, shown: Shown, members: &[NodeId]) -> Caption {
    let ty = graph[members[members.len() - 1]].ty;
    let Shown::Statement(statement) = shown else {
        let Shown::ArrayInput(port) = shown else { unreachable!("a step has its own caption") };
        let lines = vec![format!("in {}: {ty}{}", port.name, shape::suffix(&port.shape))];
        return Caption { lines, is_port: true };
    };
    let is_port = graph.output_ports().iter().any(|(port, _)| port.name == statement.name);
    let name = format!("{}{}", if is_port { "out " } else { "" }, statement.name);
    let lines = vec![
        format!("{name}: {ty}{}", shape::suffix(&statement.shape)),
        graph.text_at(statement.span.clone()),
        counted(members.len() as u64, "step"),
    ];
    Caption { lines, is_port }
}

/// `shares` has its part in each output's error, the greatest first.
fn element(
    graph: &Graph,
    Caption { mut lines, is_port }: Caption,
    shares: &[(&str, f64)],
) -> Element {
    for (output, share) in shares.iter().take(MAX_SHARES) {
        let whose =
            if graph.output_ports().len() > 1 { format!(" in {output}") } else { String::new() };
        lines.push(format!("{:.0}% of the error{whose}", 100.0 * share));
    }
    let rest = shares.len().saturating_sub(MAX_SHARES) as u64;
    lines.extend((rest > 0).then(|| format!("and no more in {}", counted(rest, "other output"))));
    // The fill goes from white to orange.
    let heat = shares.first().map_or(0.0, |(_, share)| share.sqrt());
    let fill =
        u32::from_be_bytes([255, (255.0 - 100.0 * heat) as u8, (255.0 - 200.0 * heat) as u8, 255]);
    let longest = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
    let size =
        Point::new(0.62 * longest as f64 + 1.5, lines.len() as f64 + 1.0).scale(FONT_SIZE as f64);
    let fill = if is_port { PORT_COLOUR } else { fill };
    Element::create(
        ShapeKind::new_box(&lines.join("\n")),
        look(fill),
        Orientation::TopToBottom,
        size,
    )
}

fn formula(graph: &Graph, id: NodeId, is_constant: &NodeMap<bool>) -> String {
    let operands = graph.written_operands(id);
    let text = |&operand: &NodeId| match is_constant[operand] {
        true => graph.text(operand),
        false => {
            PLACEHOLDERS[operands.iter().position(|&other| other == operand).unwrap_or(0)].into()
        }
    };
    let x = Vec::from_iter(operands.iter().map(text));
    let (operation, parameter) = (&graph[id].operation, graph[id].operation.parameter());
    match (graph.labels[id].power, operation, parameter) {
        _ if is_constant[id] => graph.text(id),
        (_, Operation::Previous(_) | Operation::Channel(_) | Operation::Table(_), _) => {
            graph.text(id)
        }
        (Some((_, exponent)), ..) => format!("{}^{exponent}", x[0]),
        (_, Operation::Convert, _) => "convert".into(),
        (_, Operation::Select, _) => format!("if({})", x.join(", ")),
        (_, Operation::Scale(_), Some(factor)) => format!("{} * {factor}", x[0]),
        (.., Some(exponent)) => format!("{}^{exponent:.7}", x[0]),
        _ => match (operation.symbol(), &x[..]) {
            (Some(symbol), [x]) => format!("{symbol}{x}"),
            (Some(symbol), _) => x.join(&format!(" {symbol} ")),
            (None, _) => format!("{}({})", operation.name(), x.join(", ")),
        },
    }
}

/// For each output that has a bound: its name, and each step's share in that bound.
fn shares(graph: &Graph, analysis: &Analysis) -> Vec<(String, NodeMap<f64>)> {
    let of_output = |(port, (_, own)): (PortShape, (_, &Analysis))| {
        let of_groups = match &own.absolute {
            Some(error) if error.bound.is_some() => error.shares.clone(),
            _ if own.tolerance.is_some() => own.steps.iter().map(|step| step.share).collect(),
            _ => return None,
        };
        let (is_needed, mut shares) =
            (graph.needed_by([graph.outputs[own.element].node]), graph.map_to(0.0));
        for ((_, members), share) in
            graph.grouped(graph.steps().filter(|&id| is_needed[id])).iter().zip(of_groups)
        {
            shares[members[members.len() - 1]] = share;
        }
        Some((port.name, shares))
    };
    let ports = graph.output_ports().into_iter().map(|port| port.0);
    ports.zip(analysis.each_output()).filter_map(of_output).collect()
}
