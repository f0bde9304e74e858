//! The chart of Huo and Lu (2004): tangents to the frontier, over contours of the relative entropy.

use crate::estimator::{Drawing, DrawnLine, LineStyle};
use crate::numeric::cycles::relative_entropy;

/// The points (P, B) of one relative entropy, below the diagonal.
fn contour(level: f64) -> Vec<[f64; 2]> {
    let point = |step: u32| {
        let (coverage, mut size, mut reach) =
            (f64::from(step) / 200.0, 0.0, f64::from(step) / 200.0);
        for _ in 0..30 {
            reach /= 2.0;
            size += if relative_entropy(coverage, size + reach) > level {
                reach
            } else {
                0.0
            };
        }
        [coverage, size]
    };
    (1..=200).map(point).collect()
}

/// Each tangent is a slope lambda, and the coverage and size where it touches.
pub(super) fn chart(tangents: &[[f64; 3]]) -> Drawing {
    let line = |name: &str, series, style, points| DrawnLine {
        name: name.to_owned(),
        series,
        style,
        points,
    };
    let entropy = |tangent: &[f64; 3]| relative_entropy(tangent[1], tangent[2]);
    let best = tangents
        .iter()
        .max_by(|a, b| entropy(a).total_cmp(&entropy(b)));
    let highest = best
        .map(entropy)
        .filter(|&highest| highest > 0.0)
        .unwrap_or(0.2);
    let name = "Relative entropy, at 1/8, 1/4, 1/2, 1, 2 and 4 times the best";
    let mut lines: Vec<DrawnLine> = (-3..=2)
        .map(|power| {
            line(
                name,
                0,
                LineStyle::Guide,
                contour(highest * 2f64.powi(power)),
            )
        })
        .collect();
    for &[lambda, coverage, size] in tangents {
        let ends = [
            (coverage - size / lambda).max(0.0),
            (coverage + (1.0 - size) / lambda).min(1.0),
        ];
        lines.push(line(
            "Tangent",
            5,
            LineStyle::Plain,
            ends.map(|x| [x, size + lambda * (x - coverage)]).into(),
        ));
    }
    let dots = |tangents: &[[f64; 3]]| {
        tangents
            .iter()
            .filter(|tangent| tangent[2] <= 1.0)
            .map(|&[_, coverage, size]| [coverage, size])
            .collect()
    };
    lines.push(line("Polygon", 0, LineStyle::Dots, dots(tangents)));
    lines.push(line(
        "Most likely",
        3,
        LineStyle::Dots,
        dots(best.map_or(&[], std::slice::from_ref)),
    ));
    Drawing {
        x_label: "Coverage".into(),
        y_label: "Area with penalties".into(),
        is_unit_square: true,
        lines,
    }
}
