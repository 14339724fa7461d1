//! A unit's ports, and how an operation's limbs lie on them.
//!
//! A beat is one cycle's inputs, as 32-bit limbs: each port's lanes in turn, and each lane's limbs
//! from the lowest. An operation is one beat, or several end to end.

use crate::design::{Design, Type};
use crate::support::shape::{element_count, element_name};
use num_bigint::BigUint;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Data(Type),
    /// It picks the operation, and comes last in a stream's `tdata`.
    Selector,
    /// The first input, if an operation may have several beats: it marks the last. It is a stream's `tlast`.
    Last,
}

/// An input or output of a unit, apart from the clock, the reset, the handshake and `flags`.
#[derive(Clone, Debug)]
pub struct Port {
    pub(crate) name: String,
    /// The bits of each lane.
    pub(crate) width: u32,
    pub(crate) lanes: u32,
    pub(crate) role: Role,
    /// Set for an array, whose elements are its lanes.
    shape: Vec<usize>,
}

impl Port {
    pub(crate) fn data(design: &Design, name: &str, ty: Type) -> Self {
        Self::control(name, ty.width(design), Role::Data(ty))
    }

    pub(crate) fn with_shape(self, shape: &[usize]) -> Self {
        Self { lanes: element_count(shape) as u32, shape: shape.into(), ..self }
    }

    /// Lanes side by side that are no array, and so stay packed in a stream.
    pub(crate) fn with_lanes(self, lanes: u32) -> Self {
        Self { lanes, ..self }
    }

    pub(crate) fn control(name: &str, width: u32, role: Role) -> Self {
        Self { name: name.into(), width, lanes: 1, role, shape: Vec::new() }
    }

    pub(crate) fn last() -> Self {
        Self::control("in_last", 1, Role::Last)
    }

    /// Its name in the Verilog.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its width, with all its lanes. Lane 0 is lowest.
    pub fn bits(&self) -> u32 {
        self.width * self.lanes
    }

    /// The shape of an array, whose elements are its lanes in row-major order. Any other port has no axes.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(crate) fn lane_name(&self, lane: u32) -> String {
        match self.shape.is_empty() && self.lanes > 1 {
            true => format!("{}[{lane}]", self.name),
            false => element_name(&self.name, &self.shape, lane as usize),
        }
    }

    pub(crate) fn lane_of(&self, value: &BigUint, lane: u32) -> BigUint {
        (value >> (lane * self.width)) % (BigUint::from(1u8) << self.width)
    }

    /// The bits of each lane, in a value of the whole port. A lane has 64 bits at most.
    pub(crate) fn lanes_of(&self, value: &BigUint) -> Vec<u128> {
        let limbs = Vec::from_iter(self.split(value));
        let lane = |limbs: &[u32]| limbs.iter().rfold(0, |all, &limb| all << 32 | u128::from(limb));
        limbs.chunks(self.limbs_of_lane()).map(lane).collect()
    }

    /// The limbs for the bits of one lane.
    pub(crate) fn limbs_for(&self, lane: u128) -> impl Iterator<Item = u32> + use<> {
        (0..self.limbs_of_lane()).map(move |limb| (lane >> (32 * limb)) as u32)
    }

    /// The type of each lane, such as `word` or `s16/15`. `op` and `in_last` have none.
    pub fn type_name(&self) -> Option<String> {
        self.ty().map(|ty| ty.to_string())
    }

    pub(crate) fn ty(&self) -> Option<Type> {
        if let Role::Data(ty) = self.role { Some(ty) } else { None }
    }

    pub(crate) fn limbs_of_lane(&self) -> usize {
        self.width.div_ceil(32) as usize
    }

    /// The lowest bit and the width of each limb.
    pub(crate) fn limbs(&self) -> impl Iterator<Item = (u32, u32)> + use<> {
        let width = self.width;
        let of_lane = move |lane| {
            (0..width).step_by(32).map(move |low| (lane * width + low, (width - low).min(32)))
        };
        (0..self.lanes).flat_map(of_lane)
    }

    /// The limbs of a value of the whole port.
    pub(crate) fn split<'a>(&self, value: &'a BigUint) -> impl Iterator<Item = u32> + use<'a> {
        let limb = |(low, width): (u32, u32)| {
            (0..width).map(|bit| u32::from(value.bit((low + bit).into())) << bit).sum()
        };
        self.limbs().map(limb)
    }

    /// The inverse of [`Self::split`]. It takes only the limbs that it needs.
    pub(crate) fn join(&self, limbs: impl Iterator<Item = u32>) -> BigUint {
        let mut digits = vec![0; self.bits() as usize / 32 + 2];
        for ((low, _), limb) in self.limbs().zip(limbs) {
            let placed = u64::from(limb) << (low % 32);
            digits[low as usize / 32] |= placed as u32;
            digits[low as usize / 32 + 1] |= (placed >> 32) as u32;
        }
        BigUint::new(digits)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Signature {
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
}

impl Signature {
    /// A signature with the one output `result`.
    pub fn with_result(design: &Design, inputs: Vec<Port>, ty: Type) -> Self {
        Self { inputs, outputs: vec![Port::data(design, "result", ty)] }
    }

    /// For each limb of a beat: its port, its lowest bit there, and its width.
    pub fn limbs(&self) -> impl Iterator<Item = (&Port, u32, u32)> {
        self.inputs.iter().flat_map(|port| port.limbs().map(move |(low, width)| (port, low, width)))
    }

    /// The limbs of a beat.
    pub fn beat_length(&self) -> usize {
        self.inputs.iter().map(|port| port.lanes as usize * port.limbs_of_lane()).sum()
    }

    pub fn input_bits(&self) -> u32 {
        self.inputs.iter().map(Port::bits).sum()
    }

    pub fn output_bits(&self) -> u32 {
        self.outputs.iter().map(Port::bits).sum()
    }

    /// A beat's inputs end to end, the first lowest.
    pub fn packed(&self, beat: &[u32]) -> BigUint {
        let limbs = Vec::from_iter(self.limbs().zip(beat));
        limbs.into_iter().rfold(BigUint::ZERO, |packed, ((.., width), &limb)| {
            packed << width | BigUint::from(limb)
        })
    }

    /// The outputs that lie so in `packed`.
    pub fn unpacked(&self, mut packed: BigUint) -> Vec<BigUint> {
        let value = |port: &Port| {
            let rest = &packed >> port.bits();
            std::mem::replace(&mut packed, rest.clone()) - (rest << port.bits())
        };
        self.outputs.iter().map(value).collect()
    }

    /// The ports that hold what an operation gives.
    pub fn outputs_and_flags(&self) -> Vec<(String, u32)> {
        let values = self.outputs.iter().map(|port| (port.name.clone(), port.bits()));
        values.chain([("flags".into(), 3)]).collect()
    }

    /// Whether an operation may have several beats.
    pub fn has_beats(&self) -> bool {
        self.inputs.first().is_some_and(|port| port.role == Role::Last)
    }

    pub fn ends_operation(&self, beat: &[u32]) -> bool {
        !self.has_beats() || beat[0] == 1
    }

    /// An operation's limbs, beat by beat.
    pub fn beats<'a>(&self, operation: &'a [u32]) -> impl Iterator<Item = &'a [u32]> + use<'a> {
        let length = self.beat_length();
        (0..operation.len().checked_div(length).unwrap_or(1))
            .map(move |beat| &operation[beat * length..][..length])
    }

    pub fn max_lanes(&self) -> u32 {
        self.inputs.iter().chain(&self.outputs).map(|port| port.lanes).max().unwrap_or(1)
    }
}
