//! What each kind of chip is like, as plain data. The table search and the pipeliner are handed one.

use std::ops::Range;

/// Picoseconds, routing included.
pub(crate) type Delay = u64;

const MAX_USUAL_PRECISION: u32 = 16;
/// A longer list is slow to synthesise, and is no longer the smallest form.
const MAX_STAIRCASE_WORDS: usize = 4096;

#[derive(Debug, PartialEq)]
pub(crate) struct Technology {
    pub delays: Delays,
    pub costs: Costs,
    pub multiplier: Multiplier,
    pub chains: Chains,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Multiplier {
    /// In logic, with a row for each two bits of one factor.
    Rows,
    /// DSP blocks, which take this many bits of a factor that may be signed, and of an unsigned one.
    Blocks(u32, u32),
}

/// The longest carry chains, in bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Chains {
    /// A wider adder is cut into segments. It is over a usual period, since cutting doubles the cells.
    pub uncut: u32,
    pub segment: u32,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Delays {
    /// The logic in one stage by default.
    usual_period: Delay,
    /// The period above F = [`MAX_USUAL_PRECISION`], where a deep pipeline would be mostly registers.
    long_period: Delay,
    /// The least for a design that puts size first: a kernel, whose routing limits its clock rate
    /// anyway, or an ALU whose table is fitted.
    pub relaxed_period: Delay,
    /// One LUT, or the gates that do as much.
    pub lut: Delay,
    pub lut_inputs: usize,
    /// An adder's fixed part, and its part for each bit.
    pub adder: Delay,
    pub carry: Delay,
    /// For each bit that one select line drives, up to `max_fan_out`.
    pub fan_out: Delay,
    pub max_fan_out: u32,
    /// A line to this many bits leaves its neighbourhood, and each costs `fan_out` again.
    pub far_fan_out: Range<u32>,
    /// Into a block RAM's address register, and from its clock to its data.
    pub ram_setup: Delay,
    pub ram_read: Delay,
    pub dsp: Delay,
}

/// Sizes in `unit`s, each for one bit unless they are of a block.
#[derive(Debug, PartialEq)]
pub(crate) struct Costs {
    pub unit: &'static str,
    pub gate: f64,
    pub mux: f64,
    pub adder: f64,
    pub register: f64,
    /// The size of a row of [`Multiplier::Rows`], before it is added.
    pub row: f64,
    /// Whether a register that follows logic costs nothing, as it shares that logic's cell.
    pub has_spare_registers: bool,
    /// Whether adders are the chip's own chains, and not gates that a synthesiser arranges.
    pub has_carry_chains: bool,
    /// Whether one gate or choice after an adder fits in the adder's own cells.
    pub has_spare_adder_input: bool,
    /// What a block is taken to be worth.
    pub dsp: f64,
    pub block_ram: f64,
    /// The shapes of a block RAM, as words and bits. With none, every ROM is logic.
    pub block_ram_shapes: &'static [(usize, usize)],
    /// Unless it is given a limit, a kernel puts delays in block RAM while it has fewer blocks than this.
    /// It is `None` where LUTs can be shift registers, which are smaller.
    pub usual_block_rams: Option<usize>,
    /// The blocks of the family's largest chip, where a kernel may well need more.
    pub most_block_rams: Option<usize>,
    /// A design's other needs may be met by what is left, so the bits themselves count too.
    pub ram_bit: f64,
    pub logic_rom_bit: f64,
    /// Where there is block RAM, a deeper ROM in logic would not fit one clock cycle.
    pub max_logic_words: usize,
}

const BLOCKS_OF_18_KBIT: &[(usize, usize)] =
    &[(512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1)];

impl Technology {
    /// Lattice iCE40 HX, at about 150 MHz.
    pub const ICE40: Self = Self {
        delays: Delays {
            usual_period: 5800,
            long_period: 8600,
            relaxed_period: 6500,
            lut: 1000,
            lut_inputs: 4,
            adder: 1100,
            carry: 150,
            fan_out: 15,
            max_fan_out: 40,
            far_fan_out: 64..320,
            ram_setup: 1200,
            ram_read: 2400,
            dsp: 0,
        },
        costs: Costs {
            unit: "cells",
            gate: 1.0,
            mux: 1.0,
            adder: 1.0,
            register: 1.0,
            row: 1.0,
            has_spare_registers: true,
            has_carry_chains: true,
            has_spare_adder_input: true,
            dsp: 0.0,
            block_ram: 35.0,
            block_ram_shapes: &[(256, 16), (512, 8), (1024, 4), (2048, 2)],
            usual_block_rams: Some(16),
            most_block_rams: Some(32),
            ram_bit: 1.0 / 80.0,
            logic_rom_bit: 0.1,
            max_logic_words: 128,
        },
        multiplier: Multiplier::Rows,
        chains: Chains { uncut: 42, segment: 28 },
    };

    /// Lattice ECP5 at speed grade 6, at about 150 MHz. A block RAM's read fills a cycle.
    pub const ECP5: Self = Self {
        delays: Delays {
            usual_period: 5600,
            long_period: 5600,
            relaxed_period: 5600,
            lut: 1100,
            adder: 1700,
            carry: 40,
            fan_out: 12,
            ram_setup: 1300,
            ram_read: 5600,
            dsp: 5400,
            ..Self::ICE40.delays
        },
        costs: Costs {
            register: 0.4,
            has_spare_adder_input: false,
            dsp: 120.0,
            block_ram: 150.0,
            block_ram_shapes: BLOCKS_OF_18_KBIT,
            usual_block_rams: Some(28),
            most_block_rams: Some(208),
            ram_bit: 1.0 / 400.0,
            ..Self::ICE40.costs
        },
        multiplier: Multiplier::Blocks(18, 17),
        chains: Chains { uncut: 96, segment: 64 },
    };

    /// AMD 7 series at speed grade 1, at about 200 MHz.
    pub const XC7: Self = Self {
        delays: Delays {
            usual_period: 4400,
            long_period: 4400,
            relaxed_period: 4400,
            lut: 800,
            lut_inputs: 6,
            adder: 1300,
            carry: 30,
            fan_out: 10,
            ram_setup: 900,
            ram_read: 2700,
            dsp: 4400,
            ..Self::ICE40.delays
        },
        costs: Costs {
            gate: 0.5,
            mux: 0.7,
            register: 0.25,
            usual_block_rams: None,
            most_block_rams: None,
            logic_rom_bit: 1.0 / 50.0,
            max_logic_words: 256,
            ..Self::ECP5.costs
        },
        multiplier: Multiplier::Blocks(24, 17),
        chains: Self::ECP5.chains,
    };

    /// Standard cells, as sky130's high-density library is when mapped for area with no buffers.
    pub const ASIC: Self = Self {
        delays: Delays {
            usual_period: 6000,
            long_period: 9000,
            relaxed_period: 6000,
            lut: 300,
            lut_inputs: 4,
            adder: 600,
            carry: 130,
            fan_out: 30,
            ram_setup: 0,
            ram_read: 0,
            ..Self::ICE40.delays
        },
        costs: Costs {
            unit: "square microns of sky130",
            gate: 6.0,
            mux: 10.0,
            adder: 30.0,
            register: 20.0,
            row: 14.0,
            has_spare_registers: false,
            has_carry_chains: false,
            has_spare_adder_input: false,
            dsp: 0.0,
            block_ram: 0.0,
            block_ram_shapes: &[],
            usual_block_rams: None,
            most_block_rams: None,
            ram_bit: 0.0,
            logic_rom_bit: 0.5,
            max_logic_words: usize::MAX,
        },
        multiplier: Multiplier::Rows,
        chains: Self::ICE40.chains,
    };

    pub const fn without_block_ram(self) -> Self {
        Self {
            costs: Costs { block_ram_shapes: &[], max_logic_words: usize::MAX, ..self.costs },
            ..self
        }
    }
}

impl Delays {
    pub fn of_adder(&self, width: u32) -> Delay {
        self.adder + self.carry * Delay::from(width)
    }

    /// The logic in one stage by default, at precision `f`.
    pub fn period(&self, f: u32) -> Delay {
        if f > MAX_USUAL_PRECISION { self.long_period } else { self.usual_period }
    }
}

impl Costs {
    /// The fewest block RAMs that hold a ROM, if there are any, and the parts that it is cut into.
    /// Those lie side by side, and logic picks one.
    pub fn block_rams(&self, words: usize, width: u32) -> Option<(usize, usize)> {
        let blocks = |&(depth, bits): &(usize, usize)| {
            let parts = words.div_ceil(depth);
            ((parts * width as usize).div_ceil(bits), parts)
        };
        self.block_ram_shapes.iter().map(blocks).min()
    }

    /// What a block must save in a kernel, where many tables and delays compete for few.
    pub fn scarce_block_ram(&self) -> f64 {
        2.0 * self.block_ram
    }

    /// The size of the logic that picks among the parts of a ROM.
    pub fn picking(&self, parts: usize, width: u32) -> f64 {
        self.mux * f64::from(width) * (parts - 1) as f64 / 2.0
    }

    /// The size of a ROM in logic whose values only fall, in so many steps. Most of its gates are shared.
    pub fn staircase(&self, steps: usize, words: usize) -> f64 {
        let is_in_reach = words <= self.max_logic_words.min(MAX_STAIRCASE_WORDS);
        if is_in_reach { 12.0 * self.logic_rom_bit * steps as f64 } else { f64::MAX }
    }

    pub fn rom_in_logic(&self, words: usize, width: u32) -> f64 {
        f64::from(width) * (words as f64 * self.logic_rom_bit).max(self.gate)
    }

    fn rom_in_blocks(&self, words: usize, width: u32) -> Option<f64> {
        let bits = words as f64 * f64::from(width);
        let (blocks, parts) = self.block_rams(words, width)?;
        Some(blocks as f64 * self.block_ram + bits * self.ram_bit + self.picking(parts, width))
    }

    /// The size of a circular buffer's pointer, and of the adder that gives the address to read.
    pub fn ram_pointer(&self, depth: u32) -> f64 {
        2.0 * self.adder * f64::from(depth.next_power_of_two().ilog2())
    }

    pub fn prefers_block_ram(&self, words: usize, width: u32) -> bool {
        self.rom_in_blocks(words, width).is_some_and(|in_blocks| {
            words > self.max_logic_words || in_blocks < self.rom_in_logic(words, width)
        })
    }

    /// The size of a comparison of an address with a constant.
    pub fn comparison(&self, bits: u32) -> f64 {
        self.gate * f64::from(bits) / 2.0
    }

    /// For the values of a curve, whose top bits change so seldom that they need not be stored.
    pub fn rom_of_curve(&self, words: usize, width: u32) -> f64 {
        let comparison = self.comparison(words.next_power_of_two().ilog2());
        let told =
            |bits: u32| self.rom(words, width - bits) + f64::from((3 << bits) - 3) * comparison;
        (0..width.min(3)).map(told).fold(self.rom(words, width), f64::min)
    }

    pub fn rom(&self, words: usize, width: u32) -> f64 {
        let in_blocks =
            self.rom_in_blocks(words, width).filter(|_| self.prefers_block_ram(words, width));
        in_blocks.unwrap_or_else(|| self.rom_in_logic(words, width))
    }
}
