//! The frontier as a table, and as the chart of Huo and Lu (2004): its tangents, drawn over
//! contours of the relative entropy in the plane of coverage P and size B.

use crate::estimator::{Curve, Drawing, DrawnLine, LineStyle};
use crate::numeric::cycles::{Tangent, relative_entropy};
use crate::space::Point;

/// The levels of the contours, as multiples of the best region's relative entropy.
const CONTOUR_MULTIPLES: [f64; 6] = [0.125, 0.25, 0.5, 1.0, 2.0, 4.0];
const CONTOUR_NAME: &str = "Relative entropy, at 1/8, 1/4, 1/2, 1, 2 and 4 times the best";
/// Stands in for the best relative entropy when no region has any, so that contours still show.
const FALLBACK_ENTROPY: f64 = 0.2;
/// Enough points for a contour to look smooth.
const CONTOUR_POINTS: u32 = 200;
/// These place a contour to within 1e-9, which is far less than a pixel.
const BISECTIONS: usize = 30;

// The series choose colours and markers that can be told apart.
const CONTOUR_SERIES: usize = 0;
const POLYGON_SERIES: usize = 0;
const MOST_LIKELY_SERIES: usize = 3;
const TANGENT_SERIES: usize = 5;

/// A row for each tangent, with the chart.
pub(super) fn frontier_curve(tangents: &[Tangent]) -> Curve {
    let rows = tangents
        .iter()
        .map(|Tangent { lambda, outline }| [*lambda, outline.coverage, outline.size]);
    Curve::new(["lambda", "coverage", "size"], rows).drawn_as(chart(tangents))
}

fn chart(tangents: &[Tangent]) -> Drawing {
    let most_likely = tangents
        .iter()
        .max_by(|a, b| entropy(a).total_cmp(&entropy(b)));
    let best_entropy = match most_likely {
        Some(tangent) if entropy(tangent) > 0.0 => entropy(tangent),
        _ => FALLBACK_ENTROPY,
    };

    let mut lines = Vec::new();
    for multiple in CONTOUR_MULTIPLES {
        lines.push(contour(best_entropy * multiple));
    }
    lines.extend(tangents.iter().map(tangent_line));
    lines.push(dots("Polygon", POLYGON_SERIES, tangents));
    lines.push(dots("Most likely", MOST_LIKELY_SERIES, most_likely));
    Drawing {
        x_label: "Coverage".into(),
        y_label: "Area with penalties".into(),
        is_unit_square: true,
        lines,
    }
}

fn entropy(tangent: &Tangent) -> f64 {
    tangent.outline.relative_entropy()
}

/// The points below the diagonal at which the relative entropy is `level`.
fn contour(level: f64) -> DrawnLine {
    let points = (1..=CONTOUR_POINTS)
        .map(|step| f64::from(step) / f64::from(CONTOUR_POINTS))
        .map(|coverage| [coverage, size_at_entropy(coverage, level)])
        .collect();
    DrawnLine {
        name: CONTOUR_NAME.into(),
        series: CONTOUR_SERIES,
        style: LineStyle::Guide,
        points,
    }
}

/// Solves by bisection. The relative entropy falls from infinity at B = 0 to nothing at B = P.
fn size_at_entropy(coverage: f64, level: f64) -> f64 {
    let mut size = 0.0;
    let mut step = coverage;
    for _ in 0..BISECTIONS {
        step /= 2.0;
        if relative_entropy(coverage, size + step) > level {
            size += step;
        }
    }
    size
}

/// The part of a tangent that lies in the unit square.
fn tangent_line(Tangent { lambda, outline }: &Tangent) -> DrawnLine {
    let left = (outline.coverage - outline.size / lambda).max(0.0);
    let right = (outline.coverage + (1.0 - outline.size) / lambda).min(1.0);
    let ends = [left, right].map(|x| [x, outline.size + lambda * (x - outline.coverage)]);
    DrawnLine {
        name: "Tangent".into(),
        series: TANGENT_SERIES,
        style: LineStyle::Plain,
        points: ends.into(),
    }
}

/// Marks where tangents touch. Penalties can make a size exceed 1, which is off the chart.
fn dots<'a>(
    name: &str,
    series: usize,
    tangents: impl IntoIterator<Item = &'a Tangent>,
) -> DrawnLine {
    let points: Vec<Point> = tangents
        .into_iter()
        .filter(|tangent| tangent.outline.size <= 1.0)
        .map(|tangent| [tangent.outline.coverage, tangent.outline.size])
        .collect();
    DrawnLine {
        name: name.into(),
        series,
        style: LineStyle::Dots,
        points,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::cycles::Outline;

    fn tangent(lambda: f64, coverage: f64, size: f64) -> Tangent {
        let outline = Outline {
            coverage,
            size,
            rings: Vec::new(),
        };
        Tangent { lambda, outline }
    }

    #[test]
    fn a_contour_reaches_full_coverage_at_the_exponential_of_its_level() {
        let [coverage, size] = *contour(0.7).points.last().unwrap();
        assert_eq!(coverage, 1.0);
        assert!((size - (-0.7f64).exp()).abs() < 1e-8);
    }

    #[test]
    fn tangents_end_on_the_sides_of_the_unit_square() {
        let steep = tangent_line(&tangent(2.0, 0.5, 0.25));
        assert_eq!(steep.points, [[0.375, 0.0], [0.875, 1.0]]);
        let shallow = tangent_line(&tangent(0.25, 0.5, 0.25));
        assert_eq!(shallow.points, [[0.0, 0.125], [1.0, 0.375]]);
    }

    #[test]
    fn the_most_likely_polygon_is_marked() {
        let tangents = [
            tangent(0.1, 0.1, 0.01),
            tangent(0.5, 0.7, 0.1),
            tangent(9.0, 1.0, 0.9),
        ];
        let lines = chart(&tangents).lines;
        let marked = lines.iter().find(|line| line.name == "Most likely");
        assert_eq!(marked.unwrap().points, [[0.7, 0.1]]);
    }
}
