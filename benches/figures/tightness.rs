//! How near the absolute bounds are to the worst case: over a folder of FPCore files, and for filters.

use crate::measure::{LNS, word};
use crate::plots::{COLOURS, SIZE, captioned_chart, draw_legend};
use crate::speed::printed_table;
use crate::{Result, Table, row};
use plotters::prelude::*;
use std::path::Path;

/// The kernels with, or those without, `exp` and `log`.
struct Group {
    name: String,
    /// Each kernel's bound over its worst case, from the least.
    ratios: Vec<f64>,
    most_seconds: f64,
}

/// Draws each kernel's ratio, and gives a line for each group.
pub fn kernels(folder: &Path) -> Result<Table> {
    let script = format!("python3 benches/fpbench.py {} {}", word(LNS)?, word(folder)?);
    let rows = printed_table(&script)?;
    let mut groups = Vec::new();
    for kind in ["without", "with"] {
        let (mut ratios, mut most_seconds) = (Vec::new(), 0.0_f64);
        for row in rows.iter().filter(|row| row[0] == kind) {
            ratios.push(row[1].parse()?);
            most_seconds = most_seconds.max(row[2].parse()?);
        }
        ratios.sort_by(f64::total_cmp);
        if !ratios.is_empty() {
            let name = format!("{} {kind} exp or log", ratios.len());
            groups.push(Group { name, ratios, most_seconds });
        }
    }
    plot(&groups)?;
    let mut table = vec![row(["kernels", "median ratio", "greatest ratio", "slowest, s"])];
    for Group { name, ratios, most_seconds } in &groups {
        let count = ratios.len();
        table.push(row([
            name,
            &format!("{:.3}", ratios[count / 2].midpoint(ratios[(count - 1) / 2])),
            &format!("{:.3}", ratios[count - 1]),
            &format!("{most_seconds:.1}"),
        ]));
    }
    Ok(table)
}

/// The bounds of SciPy's filters, over the errors that they can be driven to.
pub fn filters() -> Result<Table> {
    printed_table(&format!("python3 benches/filter_bounds.py {}", word(LNS)?))
}

fn plot(groups: &[Group]) -> Result<()> {
    let ratios = || groups.iter().flat_map(|group| &group.ratios);
    let greatest = ratios().copied().filter(|ratio| ratio.is_finite()).fold(1.0, f64::max);
    let area = SVGBackend::new("docs/tightness.svg", SIZE).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = captioned_chart(&area, "Certified bound over the first-order worst case")
        .build_cartesian_2d(0..ratios().count() + 1, 0.9..greatest * 1.05)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .x_desc("FPBench kernels, in order of their ratio")
        .y_desc("ratio")
        .draw()?;
    let mut places = 1..;
    for (group, colour) in groups.iter().zip(COLOURS) {
        let points = group.ratios.iter().zip(&mut places).map(|(&ratio, place)| (place, ratio));
        chart
            .draw_series(points.map(|point| Circle::new(point, 3, colour.filled())))?
            .label(&group.name)
            .legend(move |at| Circle::new(at, 4, colour.filled()));
    }
    draw_legend(&mut chart)?;
    Ok(area.present()?)
}
