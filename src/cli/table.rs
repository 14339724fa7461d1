//! `lns table`.

use super::Verdict;
use super::files::stream;
use super::flags::DesignFlags;
use crate::design::{Op, Rounding};
use crate::error::{Result, refuse};
use crate::exact::{Accuracy, Curve};
use crate::model::{Level1, Model};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Kind {
    /// ST(z) = log_b(b^z + 1) rounded, from z = 0
    #[value(alias = "add")]
    St,
    /// DT(z) = log_b(b^z - 1) rounded, from z = 1
    #[value(alias = "sub")]
    Dt,
}

/// Print the ST or DT table as CSV
#[derive(clap::Args, Debug)]
#[command(
    after_help = "The columns are z, the table's entry, the correction (the entry less z), and the error in ulps.

Examples:
  lns table --base 3/2
  lns table dt --f 10 --round nearest"
)]
pub(super) struct Command {
    /// Which table [default: st, or dt if --ops has sub and not add]
    kind: Option<Kind>,
    /// Print the rows as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    design: DesignFlags,
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let design =
            self.design.design(if self.kind == Some(Kind::Dt) { &[Op::Sub] } else { &[] })?;
        let subtract =
            self.kind.map_or(design.has(Op::Sub) && !design.has(Op::Add), |kind| kind == Kind::Dt);
        let curve = Curve::gaussian(design.base(), subtract);
        let is_faithful = design.rounding() == Rounding::Faithful;
        let lane = design.gaussians().iter().position(|&built| built == curve);
        if is_faithful && lane.is_none() {
            refuse!(
                "a faithful table belongs to its hardware, and --ops leaves this one out: drop --ops"
            );
        }
        let model = Model::new(&design)?;
        let last = match (design.accuracy(), model.built_table().zip(lane)) {
            (_, Some((table, lane))) => {
                (table.end(lane) - 1).min((1 << design.difference_bits()) - 1)
            }
            (Accuracy::Floor, _) => Level1::new(design.base()).sez() as u64 + u64::from(subtract),
            (accuracy, _) => curve.last_nonzero(accuracy, 1 << 32),
        };
        let (name, sign) = if subtract { ("dt", -1) } else { ("st", 1) };
        stream(|out| {
            if self.json {
                write!(out, "[")?
            } else {
                writeln!(out, "z,{name},correction,error")?
            }
            for z in u64::from(subtract)..=last {
                let size = model.correction(subtract, z);
                let (correction, error) =
                    (sign * size, sign as f64 * (size as f64 - curve.estimate(z as f64)));
                let (entry, error) = (z as i64 + correction, (error * 1e6).round() / 1e6 + 0.0);
                if self.json {
                    let end = if z == last { "\n]\n" } else { "," };
                    write!(
                        out,
                        "\n{{\"z\":{z},\"{name}\":{entry},\"correction\":{correction},\"error\":{error}}}{end}"
                    )?;
                } else {
                    writeln!(out, "{z},{entry},{correction},{error:.6}")?;
                }
            }
            Ok(())
        })?;
        Ok(Verdict::Done)
    }
}
