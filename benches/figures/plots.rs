//! Area against precision, and error against the difference.

use crate::measure::run;
use crate::{Result, Table, row};
use plotters::coord::Shift;
use plotters::prelude::*;

pub const SIZE: (u32, u32) = (760, 420);
const FONT: (&str, u32) = ("sans-serif", 16);
pub const COLOURS: [RGBColor; 2] = [RGBColor(0, 114, 178), RGBColor(213, 94, 0)];
/// Fraction bits and cells of the floating-point units in docs/performance.md.
const ADD_AND_MUL: [(u32, u64); 3] = [(7, 647), (10, 813), (23, 2519)];
const ALL_FOUR: [(u32, u64); 3] = [(7, 1792), (10, 2467), (23, 8127)];

/// A dot unit's area, and its errors on normal and on heavy-tailed data.
pub struct DotPoint {
    pub label: String,
    pub is_lns: bool,
    pub area: f64,
    pub errors: [f64; 2],
}

/// Gives the area plot's data.
pub fn draw() -> Result<Table> {
    error_against_difference()?;
    area_against_precision()
}

/// Every plot has the same margins and font.
pub fn captioned_chart<'a, 'b>(
    area: &'a DrawingArea<SVGBackend<'b>, Shift>,
    caption: &str,
) -> ChartBuilder<'a, 'static, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.caption(caption, FONT).margin(12).x_label_area_size(40).y_label_area_size(60);
    builder
}

pub fn draw_legend<'a, 'b: 'a>(
    chart: &mut ChartContext<'a, SVGBackend<'b>, impl CoordTranslate>,
) -> Result<()> {
    let mut legend = chart.configure_series_labels();
    Ok(legend.position(SeriesLabelPosition::UpperLeft).background_style(WHITE).draw()?)
}

fn area_against_precision() -> Result<Table> {
    let area = SVGBackend::new("docs/area.svg", SIZE).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = captioned_chart(&area, "Signed ALU with all five operations, iCE40 HX8K")
        .build_cartesian_2d(3..24u32, 0..9000u64)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .x_desc("fraction bits F")
        .y_desc("logic cells")
        .draw()?;

    let mut table = vec![row(["F", "rounding", "cells", "block RAMs"])];
    let series: [(&str, &[u32]); 2] =
        [("faithful", &[4, 7, 10, 13, 16, 19, 23]), ("nearest", &[4, 7, 10, 13])];
    for ((rounding, precisions), colour) in series.into_iter().zip(COLOURS) {
        let mut points = Vec::new();
        for &f in precisions {
            let line = format!(
                "lns synth --format signed --f {f} --width {} --round {rounding} --json",
                f + 9
            );
            let found = run(&line)?.json()?;
            points.push((f, found["cells"].as_u64().ok_or("synth gave no cells")?));
            table.push(row([
                &f.to_string(),
                rounding,
                &found["cells"].to_string(),
                &found["block_rams"].to_string(),
            ]));
        }
        chart
            .draw_series(LineSeries::new(points, colour.filled().stroke_width(2)).point_size(3))?
            .label(format!("LNS, {rounding} (block RAM besides)"))
            .legend(move |at| Circle::new(at, 4, colour.filled()));
    }
    chart
        .draw_series(ALL_FOUR.map(|point| Cross::new(point, 5, BLACK.stroke_width(2))))?
        .label("floating point, quoted: add, mul, div and sqrt units")
        .legend(|at| Cross::new(at, 4, BLACK.stroke_width(2)));
    chart
        .draw_series(ADD_AND_MUL.map(|point| TriangleMarker::new(point, 5, BLACK.filled())))?
        .label("floating point, quoted: add and mul units")
        .legend(|at| TriangleMarker::new(at, 5, BLACK.filled()));
    draw_legend(&mut chart)?;
    area.present()?;
    Ok(table)
}

fn error_against_difference() -> Result<()> {
    const FLAGS: &str = "--format signed --f 10 --round faithful";
    let area = SVGBackend::new("docs/error.svg", SIZE).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = captioned_chart(&area, &format!("Least and greatest error, {FLAGS}"))
        .build_cartesian_2d(0.0..14.0, -1.2..1.4)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .x_desc("log2 of the difference d")
        .y_desc("error in ulps")
        .draw()?;
    for (op, colour) in ["add", "sub"].into_iter().zip(COLOURS) {
        let table = run(&format!("lns table {op} {FLAGS} --json"))?.json()?;
        let rows = table.as_array().into_iter().flatten();
        let errors: Vec<(f64, f64)> = rows
            .filter_map(|row| row["z"].as_f64().zip(row["error"].as_f64()))
            .filter(|row| row.0 > 0.0)
            .collect();
        let bin = |row: &(f64, f64)| (row.0.log2() * 4.0) as u32;
        let envelope = |extreme: fn(f64, f64) -> f64| {
            let bins = errors.chunk_by(|a, b| bin(a) == bin(b));
            let points = bins.map(|rows| {
                (rows[0].0.log2(), rows.iter().map(|row| row.1).fold(rows[0].1, extreme))
            });
            LineSeries::new(points, colour.stroke_width(2))
        };
        chart.draw_series(envelope(f64::min))?;
        chart
            .draw_series(envelope(f64::max))?
            .label(op)
            .legend(move |at| Circle::new(at, 4, colour.filled()));
    }
    draw_legend(&mut chart)?;
    Ok(area.present()?)
}

pub fn error_against_area(points: &[DotPoint]) -> Result<()> {
    let page = SVGBackend::new("docs/dot-error.svg", (SIZE.0, 2 * SIZE.1)).into_drawing_area();
    page.fill(&WHITE)?;
    let ticks = [20.0, 30.0, 40.0, 60.0, 80.0, 100.0, 150.0];
    let titles = ["Normal data", "Heavy-tailed data"];
    for (index, (panel, title)) in page.split_evenly((2, 1)).iter().zip(titles).enumerate() {
        let mut chart = captioned_chart(panel, title).build_cartesian_2d(
            (20.0..150.0).log_scale().with_key_points(ticks.into()),
            (0.01..100.0).log_scale(),
        )?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .x_desc("area of 16 lanes in sky130, thousands of µm²")
            .y_desc("RMS error, %")
            .draw()?;
        let place = |point: &DotPoint| (point.area / 1000.0, 100.0 * point.errors[index]);
        let pixels = Vec::from_iter(points.iter().map(|point| chart.backend_coord(&place(point))));
        let offsets = label_offsets(points, &pixels);
        chart.draw_series(points.iter().zip(offsets).map(|(point, offset)| {
            let colour = COLOURS[usize::from(!point.is_lns)];
            EmptyElement::at(place(point))
                + Circle::new((0, 0), 4, colour.filled())
                + Text::new(point.label.clone(), offset, (FONT.0, 13).into_font().color(&colour))
        }))?;
    }
    Ok(page.present()?)
}

/// Points with like errors lie close, so each label takes the first place around its own that is free.
fn label_offsets(points: &[DotPoint], pixels: &[(i32, i32)]) -> Vec<(i32, i32)> {
    const HEIGHT: i32 = 12;
    let mut taken = Vec::from_iter(pixels.iter().map(|(x, y)| [x - 5, y - 5, x + 5, y + 5]));
    let offset = |(point, (x, y)): (&DotPoint, &(i32, i32))| {
        let width = 6 * point.label.len() as i32;
        let (right, middle, left) = (8, -width / 2, -width - 8);
        // A label between two rows of points could be read as either's.
        let is_over_another = pixels.iter().any(|other| (10..40).contains(&(other.1 - y)));
        let [near, far] = if is_over_another { [-20, 8] } else { [8, -20] };
        let places =
            [(right, -6), (left, -6), (middle, near), (middle, far), (left, near), (left, far)];
        let frame = |(dx, dy): (i32, i32)| [x + dx, y + dy, x + dx + width, y + dy + HEIGHT];
        let meet = |a: [i32; 4], b: [i32; 4]| (0..2).all(|k| a[k] < b[k + 2] && b[k] < a[k + 2]);
        let is_free = |&place: &(i32, i32)| {
            frame(place)[2] < SIZE.0 as i32 && !taken.iter().any(|&other| meet(frame(place), other))
        };
        let place = places.into_iter().find(is_free).unwrap_or(places[0]);
        taken.push(frame(place));
        place
    };
    points.iter().zip(pixels).map(offset).collect()
}
