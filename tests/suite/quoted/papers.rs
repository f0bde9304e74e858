//! The figures that stand beside those of the four papers.

use super::page::Page;
use super::stored::{Scores, range};

/// The column of each paper's table at which our figures start.
const OURS: usize = 3;
/// TV's MISE in Table 1 of Mohler et al. (2011).
const PUBLISHED_MISE: [f64; 3] = [0.140, 0.103, 0.057];

#[test]
fn the_comparison_with_the_papers_quotes_the_stored_results() {
    let mut page = Page::read("docs/papers.md");
    check_mohler(&mut page);
    check_readings_of_table1(&mut page);
    check_kostic_shapes(&mut page);
    check_kostic_maps(&mut page);
    check_woodworth(&mut page);
    check_huo(&mut page);
    for cells in page.cells_from(OURS) {
        page.assert_all_checked(cells);
    }
}

fn check_mohler(page: &mut Page) {
    let ise = Scores::read("table1", "ise");
    page.quotes("| TV #, #, #;", &ise.means("weighted_uniform", "TV"));
    page.quotes(
        "; kernel #, #, # |",
        &ise.means("weighted_uniform", "Kernel"),
    );

    let likelihood = Scores::read("mohler_burglaries", "log_likelihood");
    let nats = ["TV", "Kernel", "ASH"].map(|name| likelihood.mean("leeds", name));
    page.quotes("TV # nats, kernel #, ASH #", &nats);
}

/// One way to read the experiment of Table 1, with its MISE at each size.
struct Reading {
    /// The first cell of its row in the manual.
    label: String,
    mise: Vec<f64>,
}

impl Reading {
    /// The sum of the squared logarithms of its ratios to the paper's values.
    fn distance_from_paper(&self) -> f64 {
        let pairs = self.mise.iter().zip(PUBLISHED_MISE);
        pairs.map(|(ours, paper)| (ours / paper).ln().powi(2)).sum()
    }
}

/// All readings, with the nearest to the paper first.
fn readings() -> Vec<Reading> {
    let plain = Scores::read("table1_readings", "ise");
    let floored = Scores::read("table1_readings", "floored_ise");
    let mut readings = Vec::new();
    for side in [64, 128, 256] {
        let data = format!("grid_{side}");
        for edges in ["Neumann", "Dirichlet"] {
            for (eps, scores, mixing) in [
                (0.1, &plain, ""),
                (0.1, &floored, " mixed in"),
                (1e-3, &plain, ""),
                (1e-12, &plain, ""),
            ] {
                let estimator = format!("TV (boundary = {}, eps = {eps})", edges.to_lowercase());
                let ran = scores.sizes(&data)[0].estimators();
                if ran.contains(&estimator.as_str()) {
                    readings.push(Reading {
                        label: format!("{side} x {side}, {edges}, eps {eps:?}{mixing}"),
                        mise: scores.means(&data, &estimator),
                    });
                }
            }
        }
    }
    readings.sort_by(|a, b| a.distance_from_paper().total_cmp(&b.distance_from_paper()));
    readings
}

fn check_readings_of_table1(page: &mut Page) {
    let readings = readings();
    page.quotes("sets # readings side by side", &[readings.len() as f64]);
    page.quotes("| The paper, on 128 x 128 | # | # | # |", &PUBLISHED_MISE);

    let labelled = |start: &str| {
        let found = readings.iter().find(|each| each.label.starts_with(start));
        found.unwrap()
    };
    for (reading, remark) in [
        (&readings[0], ": the nearest of all"),
        (labelled("128 x 128"), ": the nearest on that grid"),
        (labelled("128 x 128, Neumann, eps 1e-12"), ""),
    ] {
        let row = format!("| {}{remark} | # | # | # |", reading.label);
        page.quotes(&row, &reading.mise);
    }
    let default_label = "128 x 128, Neumann, eps 0.1";
    let default = readings.iter().find(|each| each.label == default_label);
    let row = format!("| {default_label}: our default | # | # | # |");
    page.quotes(&row, &default.unwrap().mise);

    let fall = |mise: &[f64]| 100.0 * (1.0 - mise[1] / mise[0]);
    let [least_fall, _] = range(readings.iter().map(|each| fall(&each.mise)));
    page.quotes(
        "falls by #% from 1000 to 4000 points, and ours by #% or more",
        &[fall(&PUBLISHED_MISE), least_fall],
    );
}

fn check_kostic_shapes(page: &mut Page) {
    let metrics = ["density_inside", "density_outside", "iou"];
    let scores = metrics.map(|metric| Scores::read("kostic_shapes", metric));
    for (data, paper) in [
        ("Figure 1", "3.48, 0.365"),
        ("Figure 2", "3.31, 0.422"),
        ("Figure 3", "2.78, 0.573"),
    ] {
        let ours = scores.each_ref().map(|each| each.mean(data, "MBO"));
        page.quotes(&format!("{paper} | #, #; IoU # |"), &ours);
    }

    let [_, _, iou] = scores;
    let on_figure3 = |estimator| iou.mean("Figure 3", estimator);
    page.quotes("start** (IoU #)", &[on_figure3("MBO, paper's start")]);
    let estimators = [
        "MBO, mu fixed (mu = 0.12)",
        "MBO, mu fixed (mu = 0.3)",
        "MBO by CV",
        "MBO by CV_H1",
        "MBO, mu fixed (mu = 0.02)",
    ];
    page.quotes(
        "IoU # at 0.12, # at 0.3; CV #, CV_H1 # | Differs: too small is nearer 0.02, with #",
        &estimators.map(on_figure3),
    );
}

fn check_kostic_maps(page: &mut Page) {
    let iou = Scores::read("kostic_coast", "iou");
    for (data, sizes) in [
        ("two regions", "# at 2000 events, # at 8000"),
        ("three regions", "# at 2500, # at 10000"),
    ] {
        page.quotes(
            &format!("IoU {sizes} | Reproduces on a stand-in map; a thresholded kernel has #, #"),
            &[iou.means(data, "MBO"), iou.means(data, "Kernel")].concat(),
        );
    }
    page.quotes(
        "IoU # with a ragged edge; mu picks the level at a timestep of 6.4",
        &[iou.mean("four levels", "MBO")],
    );
    page.mentions("the caption's timestep of 2.2");
    let by_cv = ["two regions", "three regions"].map(|data| iou.means(data, "MBO by CV")[1]);
    page.quotes("IoU # and # on the two maps", &by_cv);

    let ise = Scores::read("kostic_coast", "relative_ise");
    let ratio = ise.sizes("four levels")[0].ratio("Potts", "Kernel");
    page.quotes("that has # times the kernel's ISE", &[ratio]);

    let valid = Scores::read("kostic_valid_region", "iou").mean("town", "Valid region");
    page.quotes("IoU # on a known region", &[valid]);
}

fn check_woodworth(page: &mut Page) {
    let likelihood = Scores::read("woodworth_table2", "log_likelihood");
    let gains = |data, estimator| {
        let sizes = likelihood.sizes(data);
        range(sizes.iter().map(|size| size.gain(estimator, "H1")))
    };
    page.quotes(
        "gains # to # nats on corrected events",
        &gains("Leeds, corrected", "Non-local H1"),
    );
    page.quotes("and # to # on raw ones", &gains("Leeds", "Non-local H1"));
    page.quotes(
        "; # to # with the raster shuffled",
        &gains("Leeds", "Non-local H1, shuffled"),
    );
    page.quotes(
        "It gains # to # nats |",
        &gains("Yellowstone", "Non-local H1"),
    );

    let mae = Scores::read("woodworth_synthetic", "mae");
    let mut ratios = Vec::new();
    for estimator in ["Non-local H1", "Restricted"] {
        let sizes = mae.sizes("eigenvectors");
        ratios.extend(sizes.iter().map(|size| size.ratio(estimator, "H1")));
    }
    page.quotes("0.27 | #, #; restricted #, # |", &ratios);

    let stray = Scores::read("smith_coast", "stray_mass");
    let percent = |estimator| 100.0 * stray.mean("coast", estimator);
    page.claims("modified TV puts no mass", percent("Modified TV") == 0.0);
    page.quotes(
        "weighted H1 #%, plain TV #% and the kernel #%",
        &["Weighted H1", "TV", "Kernel"].map(percent),
    );
}

fn check_huo(page: &mut Page) {
    let iou = Scores::read("huo_shapes", "iou");
    let shapes = [
        (
            "square | [huo_shapes](../results/huo_shapes/table.md)",
            "square",
        ),
        ("rectangle | huo_shapes", "rectangle"),
        ("cross | huo_shapes", "cross"),
        ("double sine | huo_shapes", "double_sine"),
    ];
    for (cells, data) in shapes {
        let ours = ["HCR", "HCR, paper"].map(|estimator| iou.mean(data, estimator));
        page.quotes(&format!("{cells} | Recovered | # (#)"), &ours);
    }
    page.quotes(
        "Clearly worse | #, against #",
        &["HCR, wrong geometry", "HCR"].map(|estimator| iou.mean("double_sine", estimator)),
    );
    let stars = shapes.map(|(_, data)| iou.mean(data, "HCR, unconstrained"));
    page.quotes("with an IoU of # to #.", &range(stars));

    let by_alpha = Scores::read("huo_alpha", "iou");
    let ends = |estimator| {
        [0.05, 0.25].map(|alpha| by_alpha.mean(&format!("rectangle (alpha = {alpha})"), estimator))
    };
    page.quotes(
        "Improves with alpha | # to # (# to #)",
        &[ends("HCR"), ends("HCR, paper")].concat(),
    );
}
