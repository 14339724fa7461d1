//! The settings that are a choice from a list.

/// Defines an enum whose variants are the values of a flag.
macro_rules! choices {
    ($(#[$attribute:meta])* $name:ident { $($variant:ident = $word:literal: $help:literal,)* }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = $help] $variant,)*
        }

        impl $name {
            /// Each value's word and meaning.
            pub(crate) const CHOICES: &[(&str, &str)] = &[$(($word, $help),)*];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(Self::CHOICES[*self as usize].0)
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text {
                    $($word => Ok(Self::$variant),)*
                    _ => Err($crate::support::error::not_one_of(text, Self::CHOICES.iter().map(|choice| choice.0))),
                }
            }
        }
    };
}
pub(crate) use choices;

choices! {
    /// How a word holds a number.
    Format {
        Level2 = "level2": "The paper's Level 2: positive numbers only, with MAX + 1 as the signal",
        Signed = "signed": "Sign and log, with zero and NaN, as in Universal's lns",
        Xlns = "xlns": "Sign and biased log, with zero, as in xlnscpp",
    }
}

choices! {
    /// How a log becomes an integer.
    Rounding {
        Truncate = "truncate": "The paper's ST and DT tables, and FLOOR_LOG",
        Nearest = "nearest": "Correctly rounded",
        Faithful = "faithful": "Sums are less than --max-error from exact, from much smaller tables",
    }
}

choices! {
    /// How the Gaussian logs are stored.
    TableStyle {
        Auto = "auto": "The cheapest known: packed tables or polynomials",
        Direct = "direct": "One ROM word for each difference",
    }
}

choices! {
    /// The kind of chip that tables, multipliers and register places are picked for.
    Tune {
        Ice40 = "ice40": "Lattice iCE40: block RAM, and multipliers in logic",
        Ecp5 = "ecp5": "Lattice ECP5: block RAM and DSP blocks",
        Xc7 = "xc7": "AMD 7 series: block RAM and DSP blocks",
        Asic = "asic": "Standard cells: plain logic, with no ROM macro or initial block",
    }
}

choices! {
    /// An operation of the ALU.
    #[derive(PartialOrd, Ord)]
    Op {
        Mul = "mul": "x × y, code 0",
        Div = "div": "x / y, code 1",
        Add = "add": "x + y, code 2",
        Sub = "sub": "x - y, or its magnitude in level2, code 3",
        Sqrt = "sqrt": "The square root of x, code 4",
        Min = "min": "The lesser value, code 5",
        Max = "max": "The greater value, code 6",
        Less = "less": "The integer 1 if x < y, else 0, code 7",
    }
}

impl Op {
    pub(crate) const ALL: [Self; 8] =
        [Self::Mul, Self::Div, Self::Add, Self::Sub, Self::Sqrt, Self::Min, Self::Max, Self::Less];
    /// The operations that compare their operands. No format has them by default.
    pub(crate) const ORDERING: [Self; 3] = [Self::Min, Self::Max, Self::Less];

    /// Whether it needs the Gaussian logs.
    pub(crate) fn is_sum(self) -> bool {
        match self {
            Self::Add | Self::Sub => true,
            Self::Mul | Self::Div | Self::Sqrt | Self::Min | Self::Max | Self::Less => false,
        }
    }

    /// The value on the `op` port.
    pub fn code(self) -> u8 {
        self as u8
    }

    /// The operation with this code, if it is assigned.
    pub fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code)).copied()
    }
}

choices! {
    /// How a dot unit gives its sum.
    DotOutput {
        Word = "word": "Rounded to a word",
        Fixed = "fixed": "Exact, as a two's complement count of 2^LSB",
    }
}

choices! {
    /// How a ROM for block RAM is written.
    RomStyle {
        Initial = "initial": "An array that `initial` blocks fill",
        Case = "case": "A clocked `case` statement, so that the file has no `initial` block",
    }
}
