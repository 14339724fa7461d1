//! Wraps a stallable pipeline as an AXI4-Stream module.

use super::verilog::Ports;
use super::{Bit, Bus, Controls, Module};
use std::ops::Range;
use std::rc::Rc;

/// Where one port lies in `tdata`. Each of its elements starts on a byte.
#[derive(Clone, Debug)]
pub(crate) struct StreamField {
    pub name: String,
    pub low: u32,
    /// The bits of each element.
    pub width: u32,
    pub elements: u32,
}

impl StreamField {
    /// It has no place yet.
    pub fn new(name: &str, width: u32, elements: u32) -> Self {
        Self { name: name.into(), low: 0, width, elements }
    }

    pub fn stride(&self) -> u32 {
        self.width.next_multiple_of(8)
    }

    /// The bits of each element in turn.
    pub fn places(&self) -> impl Iterator<Item = Range<u32>> {
        let lows = (0..self.elements).map(|element| self.low + element * self.stride());
        lows.map(|low| low..low + self.width)
    }

    /// The bit above its last.
    pub fn end(&self) -> u32 {
        self.low + (self.elements - 1) * self.stride() + self.width
    }
}

/// Where a pipeline's ports lie in the streams.
#[derive(Clone, Debug)]
pub(crate) struct StreamPorts {
    /// They are in the order of the pipeline's ports.
    pub inputs: Vec<StreamField>,
    pub outputs: Vec<StreamField>,
    pub user_width: u32,
    /// Whether the pipeline's first input after `in_valid` is `tlast`.
    pub reads_last: bool,
}

impl StreamPorts {
    /// The port names that carry `{tuser, tlast}` through the pipeline.
    pub const TAG: [&str; 2] = ["tag_in", "tag_out"];

    /// Each field comes with whether it goes after the others.
    pub fn new(
        inputs: Vec<(StreamField, bool)>,
        outputs: Vec<(StreamField, bool)>,
        user_width: u32,
    ) -> Self {
        let lay_out = |fields: Vec<(StreamField, bool)>| {
            let bits = |field: &StreamField| field.elements * field.stride();
            let mut next =
                [0, fields.iter().filter(|field| !field.1).map(|own| bits(&own.0)).sum()];
            let place = |(field, is_late): (StreamField, bool)| {
                let low = next[usize::from(is_late)];
                next[usize::from(is_late)] += bits(&field);
                StreamField { low, ..field }
            };
            fields.into_iter().map(place).collect()
        };
        Self { inputs: lay_out(inputs), outputs: lay_out(outputs), user_width, reads_last: false }
    }

    /// The module's own inputs and outputs, apart from the clock.
    fn module_ports(&self) -> (Ports, Ports) {
        let named =
            |ports: [(&str, u32); 5]| ports.map(|(name, width)| (name.to_owned(), width)).to_vec();
        let in_width = Self::data_width(&self.inputs);
        let out_width = Self::data_width(&self.outputs);
        let user = self.user_width;
        let mut inputs = named([
            ("s_axis_tvalid", 1),
            ("m_axis_tready", 1),
            ("s_axis_tlast", 1),
            ("s_axis_tuser", user),
            ("s_axis_tdata", in_width),
        ]);
        inputs.insert(0, ("rst".into(), 1));
        (
            inputs,
            named([
                ("s_axis_tready", 1),
                ("m_axis_tvalid", 1),
                ("m_axis_tlast", 1),
                ("m_axis_tuser", user),
                ("m_axis_tdata", out_width),
            ]),
        )
    }

    /// The width of a `tdata` that holds `fields`.
    fn data_width(fields: &[StreamField]) -> u32 {
        fields.iter().map(|field| field.end().next_multiple_of(8)).max().unwrap_or(8)
    }
}

/// Module `name` around `core`, a stallable circuit whose last input and output are the tag's. Any `in_ready` comes after that.
pub(crate) fn stream_wrapper(name: &str, core: Module, stream: &StreamPorts) -> Module {
    let mut m = Module::new(name, "The AXI4-Stream ports.", core.technology);
    let side = |side| {
        ["valid", "ready", "data", "last", "user"].map(|signal| format!("{side}_axis_t{signal}"))
    };
    m.port_order = [side("s"), side("m")].concat();
    let inputs: Vec<Bus> =
        stream.module_ports().0.iter().map(|(name, width)| m.input(name, *width)).collect();
    let [rst, valid, sink_ready, last, user, data] = &inputs[..] else {
        unreachable!("a stream has six inputs")
    };
    let (rst, sink_ready) = (rst.bit(0), sink_ready.bit(0));

    m.section(
        "The pipeline stops one cycle after a stall, so that m_axis_tready reaches only registers.",
    );
    let is_held = m.register("is_held_q", 1);
    let enable = m.boolean("enable", !is_held.held.bit(0));
    let mut connections = vec![rst.into(), enable.into(), valid.clone()];
    connections.extend(stream.reads_last.then(|| last.clone()));
    let packed = |field: &StreamField| field.places().flatten().map(|at| data.bit(at)).collect();
    connections.extend(stream.inputs.iter().map(packed));
    connections.push(last.concat(user.clone()));
    let has_interval = core.outputs().last().is_some_and(|port| port.0 == "in_ready");
    let mut outputs = m.instance("core", &Rc::new(core), &connections);
    let core_ready = outputs.pop_if(|_| has_interval).map_or(Bit::ONE, |ready| ready.bit(0));
    let core_valid = m.wire("core_valid", &outputs[0]).bit(0);
    let core_beat = m.wire("core_beat", &outputs[1..].iter().flat_map(Bus::bits).collect());

    m.section("The beat that it puts out meanwhile is held here. No beat moves during a reset.");
    let held_beat = m.register("held_beat_q", core_beat.width());
    let beat = m.mux("beat", is_held.held.bit(0), &held_beat.held, &core_beat);
    let ready = m.boolean("ready", enable & !rst & core_ready);
    let has_beat = m.boolean("has_beat", (is_held.held.bit(0) | core_valid) & !rst);
    let is_stalled = m.boolean("is_stalled", has_beat & !sink_ready);
    m.update(is_held, &is_stalled.into(), Controls { reset: Bit::ZERO, enable: Bit::ONE });
    m.update(held_beat, &core_beat, Controls { reset: Bit::ZERO, enable });

    let (mut data, mut rest) =
        (vec![Bit::ZERO; StreamPorts::data_width(&stream.outputs) as usize], beat.bits());
    for at in stream.outputs.iter().flat_map(StreamField::places).flatten() {
        data[at as usize] = rest.next().expect("the beat has each field");
    }
    let tag = Bus::from_iter(rest);
    let outputs =
        [ready.into(), has_beat.into(), tag.resized(1), tag.without_low(1), Bus::from_iter(data)];
    for ((name, width), bus) in stream.module_ports().1.iter().zip(outputs) {
        m.output(name, bus.resized(*width));
    }
    m
}
